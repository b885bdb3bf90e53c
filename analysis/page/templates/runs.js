// The table of runs: sorted and filtered in full, and shown a page at a time.

import { byId, html, labels, percent, precise, runs, shown, unpacked, whenOpen } from "./page.js";
import { openRun } from "./run.js";

const FIRST_ROWS = 200;
const MORE_ROWS = 1000;

const asButton = (name) => html("button", { type: "button" }, name);
const RUN_COLUMNS = [
  { heading: "Instance", key: "instance", kind: "text", format: asButton },
  { heading: "Setting", key: "setting", kind: "text", format: (name) => labels.get(name) },
  { heading: "Replicate", key: "replicate", kind: "number", format: shown },
  { heading: "Status", key: "status", kind: "text", format: shown },
  { heading: "Time (s)", key: "total_time", kind: "number", format: shown },
  { heading: "Ticks", key: "ticks", kind: "number", format: shown },
  { heading: "Nodes", key: "nodes", kind: "number", format: shown },
  { heading: "Objective", key: "objective", kind: "number", format: precise },
  { heading: "Bound", key: "bound", kind: "number", format: precise },
  { heading: "Gap", key: "gap", kind: "number", format: percent },
  { heading: "Machine", key: "machine", kind: "text", format: shown },
];

const runsTable = byId("runs");
const alphabet = new Intl.Collator(undefined, { numeric: true });
const sortedRuns = [...runs];
let mostRows = FIRST_ROWS;

function hasWords(run, words) {
  const text = [run.instance, run.setting, run.status, run.machine, run.run_id].join(" ");
  return words.every((word) => text.toLowerCase().includes(word));
}

function rowOf(run) {
  const cells = RUN_COLUMNS.map(({ key, kind, format }) =>
    html("td", { class: kind }, format(run[key])),
  );
  return html("tr", { click: () => openRun(run) }, cells);
}

function drawRuns() {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  const found = sortedRuns.filter((run) => hasWords(run, words));
  runsTable.tBodies[0].replaceChildren(...found.slice(0, mostRows).map(rowOf));
  byId("count").textContent = `${shown(found.length)} of ${shown(runs.length)} runs`;
  byId("more").hidden = found.length <= mostRows;
}

/** A second click on a heading turns the order round. Blanks go last either way. */
function sortBy({ key, kind }, heading) {
  const isDescending = heading.getAttribute("aria-sort") === "ascending";
  for (const other of runsTable.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", isDescending ? "descending" : "ascending");
  sortedRuns.sort(({ [key]: first }, { [key]: second }) => {
    if (first === second) return 0;
    if (first === null) return 1;
    if (second === null) return -1;
    const order = kind === "number" ? first - second : alphabet.compare(first, second);
    return isDescending ? -order : order;
  });
  drawRuns();
}

function headingOf(column) {
  const click = (event) => sortBy(column, event.currentTarget);
  return html("th", { class: column.kind, click }, asButton(column.heading));
}

async function downloadRuns() {
  const file = new Blob([await unpacked("csv")], { type: "text/csv" });
  html("a", { href: URL.createObjectURL(file), download: "runs.csv" }).click();
}

runsTable.tHead.append(html("tr", {}, RUN_COLUMNS.map(headingOf)));
byId("filter").addEventListener("input", () => {
  mostRows = FIRST_ROWS;
  drawRuns();
});
byId("more").addEventListener("click", () => {
  mostRows += MORE_ROWS;
  drawRuns();
});
byId("download").addEventListener("click", downloadRuns);
whenOpen("all-runs", drawRuns);
