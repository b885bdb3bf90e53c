// Axes, marks and steps, in SVG at the width that the screen has.
const SVG = "http://www.w3.org/2000/svg";
const svg = (tag, attributes, ...children) => filled(document.createElementNS(SVG, tag), attributes, children);

function extent(values) {
  const known = values.filter(Number.isFinite);
  return known.length ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [1, 1];
}

function logAxis(title, values) {
  const [least, most] = extent(values.filter(value => value > 0));
  const [from, to] = [least / 1.3, most * 1.3];
  const steps = to / from > 300 ? [1] : to / from > 5 ? [1, 2, 5] : [1, 1.25, 1.5, 2, 3, 4, 5, 6, 8];
  const ticks = [];
  for (let power = Math.floor(Math.log10(from)); 10 ** power < to; power++) ticks.push(...steps.map(step => step * 10 ** power));
  return {
    title, from, to, ticks: ticks.filter(tick => tick >= from && tick <= to),
    share: value => Math.log(Math.max(value, from) / from) / Math.log(to / from),
  };
}

function linearAxis(title, values, label) {
  const [least, most] = extent(values);
  const room = 0.04 * (most - least || Math.abs(most) || 1);
  const [from, to] = [least - room, most + room];
  const unit = 10 ** Math.floor(Math.log10((to - from) / 5));
  const step = unit * [1, 2, 5, 10].find(times => (to - from) / (times * unit) <= 6);
  const ticks = [];
  for (let n = Math.ceil(from / step); n * step <= to && ticks.length < 9; n++) ticks.push(n * step + 0);
  return { title, from, to, ticks, label, share: value => Math.min(Math.max((value - from) / (to - from), 0), 1) };
}

function showTip(event, text) {
  const tip = byId("tip");
  (event.target.closest("dialog") ?? document.body).append(tip);
  Object.assign(tip, { textContent: text, hidden: false });
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${event.clientY + 14}px`;
}

function chart(parent, title, x, y) {
  const figure = parent.appendChild(html("figure", {}, html("h3", {}, title)));
  const [width, height, left, bottom] = [figure.clientWidth, 300, 70, 42];
  const across = value => left + x.share(value) * (width - left - 14);
  const down = value => 6 + (1 - y.share(value)) * (height - bottom - 6);
  const root = figure.appendChild(svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title }));
  const text = (words, attributes) => root.append(svg("text", { "text-anchor": "middle", ...attributes }, words));
  const line = (points, style) => root.append(svg("polyline", {
    points: points.map(([a, b]) => `${across(a)},${down(b)}`).join(" "), fill: "none", ...style }));

  let free = -Infinity;
  for (const tick of x.ticks) {
    const words = (x.label ?? shown)(tick);
    line([[tick, y.from], [tick, y.to]], { class: "grid" });
    if (across(tick) - 4 * words.length < free || across(tick) + 3 * words.length > width) continue;
    text(words, { x: across(tick), y: height - bottom + 16 });
    free = across(tick) + 4 * words.length;
  }
  for (const tick of y.ticks) {
    line([[x.from, tick], [x.to, tick]], { class: "grid" });
    text((y.label ?? shown)(tick), { x: left - 6, y: down(tick) + 4, "text-anchor": "end" });
  }
  text(x.title, { x: (left + width) / 2, y: height - 6 });
  text(y.title, { transform: `translate(11 ${(height - bottom) / 2}) rotate(-90)` });

  return {
    line,
    steps: (points, style) => line(points.flatMap(([a, b], n) => n ? [[a, points[n - 1][1]], [a, b]] : [[a, b]]), style),
    mark: (a, b, { colour, shape = 0, hollow, words, choose }) => root.append(svg("path", {
      d: `M${across(a)},${down(b)}${SHAPES[shape]}`, class: "mark", stroke: colour, fill: hollow ? "#fff" : colour,
      pointerenter: event => showTip(event, words), pointerleave: () => { byId("tip").hidden = true; },
      click: choose ?? false,
    })),
  };
}

// A circle, a square, a triangle and a diamond: with six colours, they tell 24 settings apart.
const SHAPES = ["m-3.5,0a3.5,3.5 0 1,0 7,0a3.5,3.5 0 1,0 -7,0", "m-3,-3h6v6h-6z", "m0,-4l4,7h-8z", "m0,-4.5l4,4.5l-4,4.5l-4,-4.5z"];
const swatch = ({ colour, shape = 0 }) =>
  svg("svg", { class: "swatch", viewBox: "-5 -5 10 10" }, svg("path", { d: `M0,0${SHAPES[shape]}`, fill: colour }));
