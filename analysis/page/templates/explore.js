// The figures that can be explored: by measure, by setting, and down to a run.
if (data.means) {
  const { instances, settings, finished, costs, machine } = data.means;
  const UNITS = { time: "seconds", ticks: "ticks", nodes: "nodes" };
  const base = settings.indexOf(data.baseline);
  const hidden = new Set();
  let measure = data.metric;

  const looks = settings.map((_, n) => {
    const rank = n - (n > base);
    return n === base ? { colour: INK } : { colour: COLOURS[rank % 6], shape: Math.floor(rank / 6) % 4 };
  });

  // The chart and its tooltips share this, so that they cannot show different ratios.
  const ratioOf = (setting, instance) => costs[measure][setting][instance] / costs[measure][base][instance];
  const hasRatio = (setting, instance) => [setting, base].every(n => costs[measure][n][instance] > 0);

  function markOf(setting, instance) {
    const [name, cost] = [instances[instance], n => shown(costs[measure][n][instance])];
    const ratio = ratioOf(setting, instance);
    const asRatio = hasRatio(setting, instance) ? `: a ratio of ${ratio.toPrecision(3)}` : "";
    const against = setting === base ? "" : `, against ${cost(base)}${asRatio}`;
    return {
      ...looks[setting],
      hollow: !finished[setting][instance],
      words: `${name}\n${labels.get(settings[setting])}\n${cost(setting)} ${UNITS[measure]}${against}`,
      choose: () => {
        const run = runs.find(r => r.instance === name && r.setting === settings[setting] && r.machine === machine);
        if (run) openRun(run);
      },
    };
  }

  function draw() {
    const [parent, cost] = [byId("charts"), costs[measure]];
    parent.replaceChildren();
    const visible = [...settings.keys()].filter(n => !hidden.has(n));
    const known = n => [...instances.keys()].filter(i => cost[n][i] !== null);
    const pairs = visible.filter(n => n !== base).flatMap(n => known(n).filter(i => cost[base][i] !== null).map(i => [n, i]));
    const all = [base, ...visible].flatMap(n => cost[n]);
    const guide = { stroke: INK, "stroke-width": 1 };

    if (pairs.length) {
      const withRatios = pairs.filter(pair => hasRatio(...pair));
      const order = linearAxis("Instance", [0, instances.length - 1], n => (instances[n] ?? "").slice(-18));
      const along = chart(parent, `Ratio of ${measure} to the baseline's; below 1 is better`,
        order, logAxis("Ratio", [0.8, 1.25, ...withRatios.map(pair => ratioOf(...pair))]));
      along.line([[order.from, 1], [order.to, 1]], guide);
      for (const pair of withRatios) along.mark(pair[1], ratioOf(...pair), markOf(...pair));

      const x = logAxis(`The baseline's ${UNITS[measure]}`, all);
      const paired = chart(parent, "Paired; below the diagonal is better", x, logAxis(`The setting's ${UNITS[measure]}`, all));
      paired.line([[x.from, x.from], [x.to, x.to]], guide);
      for (const [n, i] of pairs) paired.mark(cost[base][i], cost[n][i], markOf(n, i));
    }

    const x = logAxis(UNITS[measure].replace(/^./, letter => letter.toUpperCase()), all);
    const done = chart(parent, `Instances finished within so many ${UNITS[measure]}`, x, linearAxis("Instances", [0, instances.length]));
    for (const n of visible) {
      const sorted = known(n).filter(i => finished[n][i]).sort((a, b) => cost[n][a] - cost[n][b]);
      done.steps([[x.from, 0], ...sorted.map((i, rank) => [cost[n][i], rank + 1]), [x.to, sorted.length]],
        { stroke: looks[n].colour, "stroke-width": 1.5 });
      sorted.forEach((i, rank) => done.mark(cost[n][i], rank + 1, markOf(n, i)));
    }
  }

  const choice = (attributes, change, ...words) => html("label", {},
    html("input", { ...attributes, change: event => { change(event.target.checked); draw(); } }), words);
  byId("measure").append(...Object.keys(UNITS).map(name => choice(
    { type: "radio", name: "measure", value: name, checked: name === measure }, () => { measure = name; }, name)));
  byId("legend").append(...settings.map((name, n) => choice(
    { type: "checkbox", checked: true }, on => on ? hidden.delete(n) : hidden.add(n), swatch(looks[n]), labels.get(name))));
  whenOpen("explore", draw);

  let width = innerWidth;
  addEventListener("resize", () => {
    if (width !== innerWidth && byId("explore").open) draw();
    width = innerWidth;
  });
}
