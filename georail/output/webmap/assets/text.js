// Text and numbers on the page. Names only ever become text nodes, so they show as typed.

function element(tag, attributes = {}, ...children) {
  const isDrawing = ["svg", "path", "circle", "text"].includes(tag);
  const node = isDrawing ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

// Three significant digits, as in the report.
function formatNumber(value) {
  const size = Math.abs(value);
  if (size > 0 && size < 0.00001) return value > 0 ? "< 0.00001" : "> −0.00001";
  const digits = size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (value + 0).toLocaleString("en-US", digits).replace("-", "−");
}

function formatQuantity(value, unit) {
  if (Number.isNaN(value)) return "not assessed";
  if (value === 1 && unit === "days") return "1 day";
  return unit ? `${formatNumber(value)} ${unit}` : formatNumber(value);
}

// A change carries its sign.
function formatColumn(column, value, unit) {
  return `${column?.endsWith("_change") && value >= 0.00001 ? "+" : ""}${formatQuantity(value, unit)}`;
}

// Rounded down, so that a network with anything closed never reads 100 %.
function formatShare(percent) {
  return `${Math.floor(percent * 10 + 1e-6) / 10} %`;
}

function swatch(color) {
  return element("span", { class: "gr-swatch", style: `background:${color}` });
}

function entryTable(entries) {
  const row = ({ label, text, column, isAssumed }) =>
    element(
      "tr",
      column ? { "data-column": column } : {},
      element("th", {}, label),
      element("td", {}, text, isAssumed && element("em", {}, "assumed")),
    );
  return element("table", { class: "gr-entries" }, ...entries.map(row));
}
