// One run beside its partner: the same instance, replicate and machine under another setting.
// A side is one of the two, with its details, its name and its colour.

import { Chart, extent, hideTip, linearAxis, swatch } from "./chart.js";
import {
  byId,
  COLOURS,
  data,
  html,
  INK,
  labels,
  percent,
  precise,
  runs,
  shown,
  table,
  unpacked,
} from "./page.js";

// The places in a point of a trace.
const TRACED = { incumbent: 1, bound: 2 };

// Each row of the table of figures: its name, its value (null if unknown), and its format.
const RUN_FIGURES = [
  ["Status", (side) => side.status],
  ["Time (s)", (side) => side.total_time],
  ["of it, preparation", (side) => side.prepare_time || null],
  ["CPU time of the solve (s)", (side) => side.cpu_time],
  ["Ticks", (side) => side.ticks],
  ["Nodes", (side) => side.nodes],
  ["Objective", (side) => side.objective, precise],
  ["Bound", (side) => side.bound, precise],
  ["Gap", (side) => side.gap, percent],
  ["Peak memory (MB)", (side) => (side.peak_memory === null ? null : side.peak_memory / 1e6)],
  ...data.logFigures.map((name, position) => [name, (side) => side.logFigures?.[position] ?? null]),
];

const dialog = byId("run");
let detailsById;

export async function openRun(run, partnerSetting = data.baseline) {
  detailsById ??= JSON.parse(await unpacked("details"));
  const related = runs.filter(
    (one) => one.instance === run.instance && one.machine === run.machine,
  );
  const replicates = related.filter((one) => one.setting === run.setting);
  const partners = related.filter((one) => one.replicate === run.replicate && one !== run);
  const partner = partners.find((one) => one.setting === partnerSetting) ?? partners[0];

  const own = sideOf(run, COLOURS[0]);
  const sides = partner ? [own, sideOf(partner, INK)] : [own];
  const replicateMenu = menu("Replicate", replicates, run, {
    wordsFor: (one) => `${one.replicate} (${shown(one.total_time)} s)`,
    choose: (one) => openRun(one, partner?.setting),
  });
  const partnerMenu = menu("Beside", partners, partner, {
    wordsFor: (one) => labels.get(one.setting),
    choose: (one) => openRun(run, one.setting),
  });
  const traces = html("div", { id: "traces" });

  hideTip();
  dialog.replaceChildren(
    html(
      "div",
      {},
      html("button", { type: "button", class: "close", click: () => dialog.close() }, "Close"),
      html("h2", {}, `${run.instance} under ${own.name}`),
      html("p", { class: "controls" }, replicateMenu, partnerMenu),
      run.cause && html("p", { class: "warning" }, run.cause),
      traces,
      table(headerOf("", sides), figuresOf(sides)),
      data.repeat ? detailsAndCommand(sides) : sourcesOf(sides),
    ),
  );
  if (!dialog.open) dialog.showModal();
  const traced = sides.filter((side) => side.trace?.length > 0);
  if (traced.length > 0) drawTraces(traces, traced);
}

function sideOf(run, colour) {
  return { ...run, ...detailsById[run.run_id], name: labels.get(run.setting), colour };
}

function menu(title, options, chosen, { wordsFor, choose }) {
  if (options.length < 2) return null;
  const items = options.map((one) => html("option", { selected: one === chosen }, wordsFor(one)));
  const change = (event) => choose(options[event.target.selectedIndex]);
  return html("label", {}, `${title} `, html("select", { change }, items));
}

function headerOf(first, sides) {
  return [first, ...sides.map((side) => [swatch(side), side.name])];
}

function detailsAndCommand(sides) {
  const [own] = sides;
  return html(
    "div",
    {},
    own.trace ? foldedDetails(sides) : noRoomFor(own),
    html("h3", {}, "To solve it again"),
    html("pre", {}, `${data.repeat} ${own.run_id}`),
  );
}

// The id of a run from elsewhere is the place that it was read from.
function sourcesOf(sides) {
  const places = sides.map((side) => side.run_id).join("\n");
  return html("div", {}, html("h3", {}, "Read from"), html("pre", {}, places));
}

function noRoomFor(run) {
  const words =
    "The page has no room for this run's trace, parameters, holdings and log. " +
    `They are in runs/ and logs/, under ${run.run_id}.`;
  return html("p", { class: "warning" }, words);
}

function foldedDetails(sides) {
  const folded = (title, content) => html("details", {}, html("summary", {}, title), content);
  const [own] = sides;
  const parameters = sideBySide(sides, "parameters", shown, "default");
  const parts = [folded("Parameters", table(headerOf("Parameter", sides), parameters))];
  if (own.day) {
    const holdings = sideBySide(sides, "holdings", percent, "");
    parts.push(folded(`Holdings on ${own.day}`, table(headerOf("Ticker", sides), holdings)));
  }
  for (const side of sides.filter((one) => one.trace)) {
    const log = html("pre", { class: "log" }, side.log || "There is none.");
    parts.push(folded(`Log of ${side.name}`, log));
  }
  return parts;
}

function figuresOf(sides) {
  const rows = [];
  for (const [name, read, format = shown] of RUN_FIGURES) {
    const values = sides.map(read);
    if (values.some((value) => value !== null)) {
      rows.push([name, ...values.map((value) => format(value))]);
    }
  }
  for (const [kind, ...counts] of sideBySide(sides, "cuts", shown, "0")) {
    rows.push([`${kind} cuts`, ...counts]);
  }
  return rows;
}

/** Return a row for each name that either side has in its list of pairs under `key`. */
function sideBySide(sides, key, format, whereAbsent) {
  const lookups = sides.map((side) => (side[key] ? new Map(side[key]) : null));
  const names = new Set(lookups.filter(Boolean).flatMap((lookup) => [...lookup.keys()]));
  function cell(lookup, name) {
    if (lookup === null) return "n/a";
    return lookup.has(name) ? format(lookup.get(name)) : whereAbsent;
  }
  return [...names].map((name) => [name, ...lookups.map((lookup) => cell(lookup, name))]);
}

function curvesOf(side) {
  return Object.entries(TRACED).map(([kind, place]) => {
    const known = side.trace.filter((point) => point[place] !== null);
    const points = known.map((point) => [point[0] + side.prepare_time, point[place]]);
    return { side, kind, points };
  });
}

function drawTraces(parent, sides) {
  const curves = sides.flatMap(curvesOf).filter(({ points }) => points.length > 0);
  const lastPoints = curves.map(({ points }) => points.at(-1));
  // A first bound can lie a million times further out than all the rest, so the ends set the scale.
  const [least, most] = extent(lastPoints.map(([, value]) => value));
  const padding = Math.max(most - least, 0.5 * Math.abs(most), 0.5 * Math.abs(least));
  const values = curves.flatMap(({ points }) => points.map(([, value]) => value));
  const nearTheEnds = values.filter((value) => value >= least - padding && value <= most + padding);

  const chart = new Chart(
    parent,
    "The incumbent (solid) and the bound (dashed)",
    linearAxis("Seconds, with preparation", [0, ...lastPoints.map(([seconds]) => seconds)]),
    linearAxis("Objective", nearTheEnds),
  );
  for (const { side, kind, points } of curves) {
    const style = { stroke: side.colour, "stroke-width": 2 };
    if (kind === "bound") style["stroke-dasharray"] = "5 3";
    chart.steps(points, style);
    for (const [position, [seconds, value]] of points.entries()) {
      const isNewIncumbent = kind === "incumbent" && value !== points[position - 1]?.[1];
      if (isNewIncumbent || position === points.length - 1) {
        const words = `${side.name}\n${kind} ${precise(value)} at ${shown(seconds)} s`;
        chart.mark(seconds, value, { colour: side.colour, words });
      }
    }
  }
}

// A click on the backdrop has the dialog itself as its target.
dialog.addEventListener("click", (event) => {
  if (event.target === dialog) dialog.close();
});
