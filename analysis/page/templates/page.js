// The data, and ways to show it. Users' words only ever become text nodes.
// analysis/page/data.py describes the data.

export const byId = (id) => document.getElementById(id);

export const data = JSON.parse(byId("data").textContent);
export const labels = new Map(data.labels);
export const runs = data.runs.map((row) =>
  Object.fromEntries(data.columns.map((name, column) => [name, row[column]])),
);

// Okabe and Ito's colours, as in the figures for papers.
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
export const INK = "#1c1f23";

/** Return the text of an element that holds it gzipped and in base64. */
export function unpacked(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

/** A function among the attributes listens to that event. What is false is left out. */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      node.addEventListener(name, value);
    } else if (value !== false) {
      node.setAttribute(name, value);
    }
  }
  node.append(...children.flat(2).filter(Boolean));
  return node;
}

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Write a number to so many significant digits, but never round its whole part. */
export function shown(value, digits = 3) {
  if (value === null || value === undefined) return "n/a";
  if (typeof value === "string") return value;
  const size = Math.abs(value);
  if (size > 0 && size < 1e-3) return value.toExponential(digits - 1);
  if (size >= 10 ** digits) return value.toLocaleString("en", { maximumFractionDigits: 0 });
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

export const precise = (value) => shown(value, 6);
export const percent = (value) => (value === null ? "n/a" : `${(100 * value).toFixed(2)}%`);

/** The first column names the row, and the others hold numbers. */
export function table(header, rows) {
  function row(cells, tag) {
    const kindOf = (column) => (column === 0 ? "" : "number");
    const elements = cells.map((cell, column) => html(tag, { class: kindOf(column) }, cell));
    return html("tr", {}, elements);
  }
  const head = html("thead", {}, row(header, "th"));
  const bodyRows = rows.map((cells) => row(cells, "td"));
  return html("div", { class: "scroll" }, html("table", {}, head, html("tbody", {}, bodyRows)));
}

/** A folded part is drawn when it opens, so the page's size does not delay its first screen. */
export function whenOpen(id, draw) {
  const part = byId(id);
  part.addEventListener("toggle", () => {
    if (part.open) draw();
  });
  if (part.open) draw();
}

for (const link of document.querySelectorAll("a[href^='#']")) {
  link.addEventListener("click", () => {
    byId(link.hash.slice(1)).open = true;
  });
}
