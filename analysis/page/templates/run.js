// One run beside its partner: the same instance, replicate and machine under another setting.
let details;

async function unpackDetails() {
  const bytes = Uint8Array.from(atob(byId("details").textContent), letter => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function openRun(run, against = data.baseline) {
  details ??= await unpackDetails();
  const near = runs.filter(other => other.instance === run.instance && other.machine === run.machine);
  const partners = near.filter(other => other.replicate === run.replicate && other !== run);
  const partner = partners.find(other => other.setting === against) ?? partners[0];
  const sides = [run, partner].filter(Boolean).map((one, n) => (
    { ...one, ...details[one.run_id], name: labels.get(one.setting), colour: n ? INK : COLOURS[0] }));
  const [own, dialog, traces] = [sides[0], byId("run"), html("div", { id: "traces" })];
  const heading = first => [first, ...sides.map(side => [swatch(side), side.name])];
  const menu = (title, options, chosen, words, choose) => options.length > 1 && html("label", {}, `${title} `,
    html("select", { change: event => choose(options[event.target.selectedIndex]) },
      options.map(option => html("option", { selected: option === chosen }, words(option)))));
  const part = (title, ...content) => html("details", {}, html("summary", {}, title), content);

  document.body.append(Object.assign(byId("tip"), { hidden: true }));
  dialog.replaceChildren(html("div", {},
    html("button", { type: "button", class: "close", click: () => dialog.close() }, "Close"),
    html("h2", {}, `${run.instance} under ${own.name}`),
    html("p", { class: "controls" },
      menu("Replicate", near.filter(other => other.setting === run.setting), run,
        other => `${other.replicate} (${shown(other.total_time)} s)`, other => openRun(other, partner?.setting)),
      menu("Beside", partners, partner, other => labels.get(other.setting), other => openRun(run, other.setting))),
    run.cause && html("p", { class: "warning" }, run.cause),
    !own.trace && html("p", { class: "warning" }, "The page has no room for this run's trace, parameters, holdings and log. ",
      `They are in runs/ and logs/, under ${run.run_id}.`),
    traces,
    table(heading(""), figuresOf(sides)),
    own.trace && [
      part("Parameters", table(heading("Parameter"), sideBySide(sides, "parameters", shown, "default"))),
      own.day && part(`Holdings on ${own.day}`, table(heading("Ticker"), sideBySide(sides, "holdings", percent, ""))),
      sides.filter(side => side.trace).map(side => part(`Log of ${side.name}`, html("pre", { class: "log" }, side.log || "There is none."))),
    ],
    html("h3", {}, "To solve it again"),
    html("pre", {}, `${data.repeat} ${run.run_id}`)));
  if (!dialog.open) dialog.showModal();
  drawTraces(traces, sides.filter(side => side.trace?.length));
}

function figuresOf(sides) {
  const figures = [
    ["Status", side => side.status], ["Time (s)", side => side.total_time],
    ["of it, preparation", side => side.prepare_time || null], ["CPU time of the solve (s)", side => side.cpu_time],
    ["Ticks", side => side.ticks], ["Nodes", side => side.nodes],
    ["Objective", side => side.objective && shown(side.objective, 6)], ["Bound", side => side.bound && shown(side.bound, 6)],
    ["Gap", side => side.gap && percent(side.gap)], ["Peak memory (MB)", side => side.peak_memory && side.peak_memory / 1e6],
    ...data.logFigures.map((name, n) => [name, side => side.logFigures?.[n] ?? null]),
  ];
  const known = figures.filter(([, of]) => sides.some(side => of(side) !== null));
  return [
    ...known.map(([name, of]) => [name, ...sides.map(side => shown(of(side)))]),
    ...sideBySide(sides, "cuts", shown, "0").map(([kind, ...counts]) => [`${kind} cuts`, ...counts]),
  ];
}

function sideBySide(sides, key, format, absent) {
  const maps = sides.map(side => side[key] && new Map(side[key]));
  const names = new Set(maps.flatMap(map => [...map?.keys() ?? []]));
  return [...names].map(name => [name, ...maps.map(map => !map ? "n/a" : map.has(name) ? format(map.get(name)) : absent)]);
}

function drawTraces(parent, sides) {
  if (!sides.length) return;
  const series = sides.flatMap(side => [1, 2].map(column => ({
    side, kind: ["", "incumbent", "bound"][column],
    points: side.trace.filter(point => point[column] !== null).map(point => [point[0] + side.prepare_time, point[column]]),
  })));
  // A first bound can lie a million times further out than all the rest.
  const [least, most] = extent(series.map(({ points }) => points.at(-1)?.[1]));
  const reach = Math.max(most - least, 0.5 * Math.abs(most), 0.5 * Math.abs(least));
  const values = series.flatMap(({ points }) => points.map(point => point[1]));
  const plot = chart(parent, "The incumbent (solid) and the bound (dashed)",
    linearAxis("Seconds, with preparation", [0, ...series.map(({ points }) => points.at(-1)?.[0])]),
    linearAxis("Objective", values.filter(value => value >= least - reach && value <= most + reach)));
  for (const { side, kind, points } of series) {
    plot.steps(points, { stroke: side.colour, "stroke-width": 2, "stroke-dasharray": kind === "bound" && "5 3" });
    const isNew = (point, n) => n === points.length - 1 || (kind === "incumbent" && point[1] !== points[n - 1]?.[1]);
    for (const [seconds, value] of points.filter(isNew)) {
      plot.mark(seconds, value, { colour: side.colour, words: `${side.name}\n${kind} ${shown(value, 6)} at ${shown(seconds)} s` });
    }
  }
}

byId("run").addEventListener("click", event => event.target === byId("run") && byId("run").close());
