// Axes, marks and steps, in SVG at the width that the screen has.
//
// An axis has a title, its ends `from` and `to`, its ticks, a `label` for each, and `share`, which
// says how far along it a value lies, from 0 to 1.

import { byId, html, shown, svg } from "./page.js";

// In pixels.
const HEIGHT = 300;
const MARGIN = { left: 70, right: 14, top: 6, bottom: 42 };
const HALF_A_LETTER = 4;

const MOST_LINEAR_STEPS = 6;
const MOST_LINEAR_TICKS = 9;

// With six colours, these tell 24 settings apart.
export const SHAPES = [
  "m-3.5,0a3.5,3.5 0 1,0 7,0a3.5,3.5 0 1,0 -7,0", // A circle.
  "m-3,-3h6v6h-6z", // A square.
  "m0,-4l4,7h-8z", // A triangle.
  "m0,-4.5l4,4.5l-4,4.5l-4,-4.5z", // A diamond.
];

export function swatch({ colour, shape = 0 }) {
  const path = svg("path", { d: `M0,0${SHAPES[shape]}`, fill: colour });
  return svg("svg", { class: "swatch", viewBox: "-5 -5 10 10" }, path);
}

/** Return the least and the largest of the values that are numbers. */
export function extent(values) {
  const known = values.filter(Number.isFinite);
  if (known.length === 0) return [1, 1];
  // Math.min(...known) would overflow the stack on a long list.
  return [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
}

function ticksOfDecade(span) {
  if (span > 300) return [1];
  if (span > 5) return [1, 2, 5];
  return [1, 1.25, 1.5, 2, 3, 4, 5, 6, 8];
}

export function logAxis(title, values) {
  const [least, most] = extent(values.filter((value) => value > 0));
  const from = least / 1.3;
  const to = most * 1.3;
  const ticks = [];
  for (let power = Math.floor(Math.log10(from)); 10 ** power < to; power++) {
    const decade = ticksOfDecade(to / from).map((multiple) => multiple * 10 ** power);
    ticks.push(...decade.filter((tick) => tick >= from && tick <= to));
  }
  const share = (value) => Math.log(Math.max(value, from) / from) / Math.log(to / from);
  return { title, from, to, ticks, label: shown, share };
}

export function linearAxis(title, values, label = shown) {
  const [least, most] = extent(values);
  const padding = 0.04 * (most - least || Math.abs(most) || 1);
  const from = least - padding;
  const to = most + padding;
  const unit = 10 ** Math.floor(Math.log10((to - from) / 5));
  const roundSteps = [unit, 2 * unit, 5 * unit, 10 * unit];
  const step = roundSteps.find((size) => (to - from) / size <= MOST_LINEAR_STEPS);
  const ticks = [];
  for (let n = Math.ceil(from / step); n * step <= to && ticks.length < MOST_LINEAR_TICKS; n++) {
    ticks.push(n === 0 ? 0 : n * step); // Never -0, which would be printed with its sign.
  }
  const share = (value) => Math.min(Math.max((value - from) / (to - from), 0), 1);
  return { title, from, to, ticks, label, share };
}

function showTip(event, words) {
  const tip = byId("tip");
  // An open dialog covers everything outside it.
  const holder = event.target.closest("dialog") ?? document.body;
  holder.append(tip);
  tip.textContent = words;
  tip.hidden = false;
  const furthestLeft = innerWidth - tip.offsetWidth - 20;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, furthestLeft))}px`;
  tip.style.top = `${event.clientY + 14}px`;
}

/** Also take it out of any dialog, whose content may be about to be replaced. */
export function hideTip() {
  const tip = byId("tip");
  tip.hidden = true;
  document.body.append(tip);
}

/** A figure that is added to `parent`. Its methods take points in the units of its axes. */
export class Chart {
  constructor(parent, title, xAxis, yAxis) {
    const figure = html("figure", {}, html("h3", {}, title));
    parent.append(figure);
    this.xAxis = xAxis;
    this.yAxis = yAxis;
    this.width = figure.clientWidth;
    const viewBox = `0 0 ${this.width} ${HEIGHT}`;
    this.root = svg("svg", { viewBox, role: "img", "aria-label": title });
    figure.append(this.root);
    this.#drawXAxis();
    this.#drawYAxis();
  }

  line(points, style) {
    const pixels = points.map(([x, y]) => `${this.#across(x)},${this.#down(y)}`);
    this.root.append(svg("polyline", { points: pixels.join(" "), fill: "none", ...style }));
  }

  /** Each value holds until the next point. */
  steps(points, style) {
    const corners = [];
    for (const [x, y] of points) {
      if (corners.length > 0) {
        const [, heightSoFar] = corners.at(-1);
        corners.push([x, heightSoFar]);
      }
      corners.push([x, y]);
    }
    this.line(corners, style);
  }

  mark(x, y, { colour, shape = 0, hollow = false, words, choose = false }) {
    const mark = svg("path", {
      class: "mark",
      d: `M${this.#across(x)},${this.#down(y)}${SHAPES[shape]}`,
      stroke: colour,
      fill: hollow ? "#fff" : colour,
      pointerenter: (event) => showTip(event, words),
      pointerleave: hideTip,
      click: choose,
    });
    this.root.append(mark);
  }

  #across(x) {
    return MARGIN.left + this.xAxis.share(x) * (this.width - MARGIN.left - MARGIN.right);
  }

  #down(y) {
    return MARGIN.top + (1 - this.yAxis.share(y)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  }

  #text(words, attributes) {
    this.root.append(svg("text", { "text-anchor": "middle", ...attributes }, words));
  }

  #drawXAxis() {
    let endOfLastLabel = -Infinity;
    for (const tick of this.xAxis.ticks) {
      const ends = [this.yAxis.from, this.yAxis.to].map((y) => [tick, y]);
      this.line(ends, { class: "grid" });
      const label = this.xAxis.label(tick);
      const centre = this.#across(tick);
      const halfWidth = HALF_A_LETTER * label.length;
      if (centre - halfWidth >= endOfLastLabel && centre + halfWidth <= this.width) {
        this.#text(label, { x: centre, y: HEIGHT - MARGIN.bottom + 16 });
        endOfLastLabel = centre + halfWidth;
      }
    }
    this.#text(this.xAxis.title, { x: (MARGIN.left + this.width) / 2, y: HEIGHT - 6 });
  }

  #drawYAxis() {
    for (const tick of this.yAxis.ticks) {
      const ends = [this.xAxis.from, this.xAxis.to].map((x) => [x, tick]);
      this.line(ends, { class: "grid" });
      const place = { x: MARGIN.left - 6, y: this.#down(tick) + 4, "text-anchor": "end" };
      this.#text(this.yAxis.label(tick), place);
    }
    const middle = (HEIGHT - MARGIN.bottom) / 2;
    this.#text(this.yAxis.title, { transform: `translate(11 ${middle}) rotate(-90)` });
  }
}
