// The table of runs: sorted and filtered in full, and shown a page at a time.
{
  const PAGE = 200;
  const COLUMNS = [
    ["Instance", "instance"], ["Setting", "setting", name => labels.get(name)], ["Replicate", "replicate"],
    ["Status", "status"], ["Time (s)", "total_time"], ["Ticks", "ticks"], ["Nodes", "nodes"],
    ["Objective", "objective", value => shown(value, 6)], ["Bound", "bound", value => shown(value, 6)],
    ["Gap", "gap", percent], ["Machine", "machine"],
  ].map(([heading, key, format = shown]) => ({
    heading, key, format, kind: ["instance", "setting", "status", "machine"].includes(key) ? "" : "number" }));
  const { tHead, tBodies: [body] } = byId("runs");
  const byName = new Intl.Collator(undefined, { numeric: true });
  const sorted = [...runs];
  let most = PAGE;

  function draw() {
    const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    const text = run => [run.instance, run.setting, run.status, run.machine, run.run_id].join(" ").toLowerCase();
    const found = sorted.filter(run => words.every(word => text(run).includes(word)));
    body.replaceChildren(...found.slice(0, most).map(run => html("tr", { click: () => openRun(run) },
      COLUMNS.map(({ key, format, kind }, n) =>
        html("td", { class: kind }, n ? format(run[key]) : html("button", { type: "button" }, run[key]))))));
    byId("count").textContent = `${shown(found.length)} of ${shown(runs.length)} runs`;
    byId("more").hidden = found.length <= most;
  }

  function sortBy({ key, kind }, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of tHead.rows[0].cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    sorted.sort(({ [key]: a }, { [key]: b }) => a === null || b === null
      ? (a === null) - (b === null)  // Blanks go last.
      : sign * (kind ? a - b : byName.compare(a, b)));
    draw();
  }

  tHead.append(html("tr", {}, COLUMNS.map(column =>
    html("th", { class: column.kind, click: event => sortBy(column, event.currentTarget) },
      html("button", { type: "button" }, column.heading)))));
  byId("filter").addEventListener("input", () => { most = PAGE; draw(); });
  byId("more").addEventListener("click", () => { most += 5 * PAGE; draw(); });
  whenOpen("all-runs", draw);
}
