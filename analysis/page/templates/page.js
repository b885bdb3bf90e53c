// The data, and ways to show it. Users' words only ever become text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const labels = new Map(data.labels);
const runs = data.runs.map(row => Object.fromEntries(data.columns.map((name, n) => [name, row[n]])));
const byId = id => document.getElementById(id);

// Okabe and Ito's colours, as in the figures for papers.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const INK = "#1c1f23";

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

function shown(value, digits = 3) {
  if (value === null || value === undefined) return "n/a";
  if (typeof value === "string") return value;
  if (value !== 0 && Math.abs(value) < 1e-3) return value.toExponential(digits - 1);
  return value.toLocaleString("en", Math.abs(value) >= 10 ** digits
    ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}
const percent = value => value === null ? "n/a" : `${(100 * value).toFixed(2)}%`;

function table(header, rows) {
  const row = (cells, tag) => html("tr", {}, cells.map((cell, n) => html(tag, { class: n ? "number" : "" }, cell)));
  return html("div", { class: "scroll" },
    html("table", {}, html("thead", {}, row(header, "th")), html("tbody", {}, rows.map(cells => row(cells, "td")))));
}

// A folded part is drawn when it opens, so the page's size does not delay its first screen.
function whenOpen(id, draw) {
  byId(id).addEventListener("toggle", () => byId(id).open && draw());
}

for (const link of document.querySelectorAll("a[href^='#']")) {
  link.addEventListener("click", () => { byId(link.hash.slice(1)).open = true; });
}
