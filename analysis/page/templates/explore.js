// The figures that can be explored: by measure, by setting, and down to a run.
// Here a setting or an instance is its position in `data.means`.

import { Chart, linearAxis, logAxis, SHAPES, swatch } from "./chart.js";
import { byId, COLOURS, data, html, INK, labels, runs, shown, whenOpen } from "./page.js";
import { openRun } from "./run.js";

const UNITS = { time: "seconds", ticks: "ticks", nodes: "nodes" };
const GUIDE_LINE = { stroke: INK, "stroke-width": 1 };
const LETTERS_OF_A_TICK = 18;

class Explorer {
  constructor(means) {
    this.means = means;
    this.baseline = means.settings.indexOf(data.baseline);
    this.measure = data.metric;
    this.hiddenSettings = new Set();
  }

  addControls() {
    for (const measure of Object.keys(UNITS)) {
      const radio = { type: "radio", name: "measure", checked: measure === this.measure };
      const choose = () => {
        this.measure = measure;
      };
      byId("measure").append(this.#control(radio, choose, measure));
    }
    for (const [setting, name] of this.means.settings.entries()) {
      const toggle = (isOn) =>
        isOn ? this.hiddenSettings.delete(setting) : this.hiddenSettings.add(setting);
      const label = [swatch(this.#look(setting)), labels.get(name)];
      byId("legend").append(this.#control({ type: "checkbox", checked: true }, toggle, label));
    }
  }

  draw() {
    const parent = byId("charts");
    parent.replaceChildren();
    const visible = [...this.means.settings.keys()].filter((one) => !this.hiddenSettings.has(one));
    const costs = [this.baseline, ...visible].flatMap((setting) => this.#costsOf(setting));
    const pairs = [];
    for (const setting of visible.filter((one) => one !== this.baseline)) {
      for (const instance of this.#instancesWithCost(setting)) {
        if (this.#cost(this.baseline, instance) !== null) pairs.push([setting, instance]);
      }
    }
    if (pairs.length > 0) {
      this.#drawRatios(parent, pairs);
      this.#drawPaired(parent, pairs, costs);
    }
    this.#drawFinished(parent, visible, costs);
  }

  #control(attributes, onChange, label) {
    const change = (event) => {
      onChange(event.target.checked);
      this.draw();
    };
    return html("label", {}, html("input", { ...attributes, change }), label);
  }

  #costsOf(setting) {
    return this.means.costs[this.measure][setting];
  }

  #cost(setting, instance) {
    return this.#costsOf(setting)[instance];
  }

  #instancesWithCost(setting) {
    return [...this.means.instances.keys()].filter((one) => this.#cost(setting, one) !== null);
  }

  /** The chart and its tooltips share this, so that they cannot show different ratios. */
  #ratio(setting, instance) {
    const own = this.#cost(setting, instance);
    const base = this.#cost(this.baseline, instance);
    return own > 0 && base > 0 ? own / base : null;
  }

  #look(setting) {
    if (setting === this.baseline) return { colour: INK };
    const rank = setting > this.baseline ? setting - 1 : setting;
    const round = Math.floor(rank / COLOURS.length);
    return { colour: COLOURS[rank % COLOURS.length], shape: round % SHAPES.length };
  }

  #markOf(setting, instance) {
    const { instances, settings, finished, machine } = this.means;
    let figures = `${shown(this.#cost(setting, instance))} ${UNITS[this.measure]}`;
    if (setting !== this.baseline) {
      figures += `, against ${shown(this.#cost(this.baseline, instance))}`;
      const ratio = this.#ratio(setting, instance);
      if (ratio !== null) figures += `: a ratio of ${ratio.toPrecision(3)}`;
    }
    const isItsRun = (run) =>
      run.instance === instances[instance] &&
      run.setting === settings[setting] &&
      run.machine === machine;
    return {
      ...this.#look(setting),
      hollow: !finished[setting][instance],
      words: [instances[instance], labels.get(settings[setting]), figures].join("\n"),
      choose: () => {
        const run = runs.find(isItsRun);
        if (run) openRun(run);
      },
    };
  }

  #drawRatios(parent, pairs) {
    const { instances } = this.means;
    const nameAt = (position) => (instances[position] ?? "").slice(-LETTERS_OF_A_TICK);
    const xAxis = linearAxis("Instance", [0, instances.length - 1], nameAt);
    const ratios = pairs.map(([setting, instance]) => this.#ratio(setting, instance));
    const title = `Ratio of ${this.measure} to the baseline's; below 1 is better`;
    const chart = new Chart(parent, title, xAxis, logAxis("Ratio", [0.8, 1.25, ...ratios]));
    const atOne = [xAxis.from, xAxis.to].map((x) => [x, 1]);
    chart.line(atOne, GUIDE_LINE);
    for (const [setting, instance] of pairs) {
      const ratio = this.#ratio(setting, instance);
      if (ratio !== null) chart.mark(instance, ratio, this.#markOf(setting, instance));
    }
  }

  #drawPaired(parent, pairs, costs) {
    const xAxis = logAxis(`The baseline's ${UNITS[this.measure]}`, costs);
    const yAxis = logAxis(`The setting's ${UNITS[this.measure]}`, costs);
    const chart = new Chart(parent, "Paired; below the diagonal is better", xAxis, yAxis);
    const diagonal = [xAxis.from, xAxis.to].map((x) => [x, x]);
    chart.line(diagonal, GUIDE_LINE);
    for (const [setting, instance] of pairs) {
      const base = this.#cost(this.baseline, instance);
      chart.mark(base, this.#cost(setting, instance), this.#markOf(setting, instance));
    }
  }

  #drawFinished(parent, settings, costs) {
    const unit = UNITS[this.measure];
    const xAxis = logAxis(unit[0].toUpperCase() + unit.slice(1), costs);
    const yAxis = linearAxis("Instances", [0, this.means.instances.length]);
    const chart = new Chart(parent, `Instances finished within so many ${unit}`, xAxis, yAxis);
    for (const setting of settings) {
      const cheapestFirst = this.#instancesWithCost(setting)
        .filter((instance) => this.means.finished[setting][instance])
        .sort((a, b) => this.#cost(setting, a) - this.#cost(setting, b));
      const points = cheapestFirst.map((one, rank) => [this.#cost(setting, one), rank + 1]);
      const style = { stroke: this.#look(setting).colour, "stroke-width": 1.5 };
      chart.steps([[xAxis.from, 0], ...points, [xAxis.to, points.length]], style);
      for (const [rank, instance] of cheapestFirst.entries()) {
        chart.mark(...points[rank], this.#markOf(setting, instance));
      }
    }
  }
}

if (data.means) {
  const explorer = new Explorer(data.means);
  explorer.addControls();
  whenOpen("explore", () => explorer.draw());

  // On a phone, scrolling changes the height alone, which needs no new drawing.
  let drawnWidth = innerWidth;
  addEventListener("resize", () => {
    if (drawnWidth !== innerWidth && byId("explore").open) explorer.draw();
    drawnWidth = innerWidth;
  });
}
