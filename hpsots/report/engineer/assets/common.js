// Hold what the page's other scripts share. A *place* is a node's position, or the number of nodes plus a link's.

const { plane, tables, critical, front } = JSON.parse(document.getElementById("data").textContent);
const nodeCount = plane.node_ids.length;
const ids = plane.node_ids.concat(plane.link_ids);
const kinds = plane.node_kinds.concat(plane.link_kinds);
const state = { case: null, place: null }; // null is the worst of all cases, and nothing selected

const byId = (id) => document.getElementById(id);

/** Create an element. Children that are strings become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const isSvg = ["svg", "path", "circle", "g", "text"].includes(tag);
  const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== null) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

function hasChosenCase(column) {
  return state.case !== null && Object.hasOwn(column.by_case, state.case);
}

/** Return a column's values in the chosen case. */
function valuesOf(column) {
  return hasChosenCase(column) ? column.by_case[state.case] : column.values;
}

function columnOf(table, key) {
  return table.columns.find((column) => column.key === key);
}

function heading(column) {
  return column.unit ? `${column.title} (${column.unit})` : column.title;
}

const numberFormats = [];

function shown(column, value) {
  if (typeof value !== "number") return value ?? "–";
  const decimals = column.decimals;
  numberFormats[decimals] ??= new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return numberFormats[decimals].format(value + 0); // adding 0 turns −0 into 0
}

function withUnit(column, value) {
  return typeof value === "number" ? `${shown(column, value)} ${column.unit}` : value;
}

/** Return a value of a column of numbers. Words there stand for a pressure too low to exist. */
function asNumber(value) {
  return typeof value === "string" ? -Number.MAX_VALUE : value;
}

function caseName() {
  return state.case === null ? "worst of all cases" : `case ${state.case}`;
}
