// Hold what the scripts of the report and of the workbench share.

const byId = (id) => document.getElementById(id);

/** Return the data that a page of one file holds. */
function pageData() {
  return JSON.parse(byId("data").textContent);
}

/** Create an element. Children that are strings become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const isSvg = ["svg", "path", "circle", "g", "text"].includes(tag);
  const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  // Or after Back, a browser would restore a control without the figures that go with it. See `keepControls`.
  if (["input", "select"].includes(tag)) made.setAttribute("autocomplete", "off");
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== null) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** A Scene is a network with its tables. A *place* in it is a node's position, or the number of nodes plus a link's. */
class Scene {
  constructor(plane, tables, critical = null) {
    this.plane = plane;
    this.tables = tables;
    this.critical = critical;
    this.nodeCount = plane.node_ids.length;
    this.ids = plane.node_ids.concat(plane.link_ids);
    this.kinds = plane.node_kinds.concat(plane.link_kinds);
    this.case = null; // the worst of all
    this.place = null; // nothing is selected
  }

  hasChosenCase(column) {
    return this.case !== null && Object.hasOwn(column.by_case, this.case);
  }

  /** Return a column's values in the chosen case. */
  valuesOf(column) {
    return this.hasChosenCase(column) ? column.by_case[this.case] : column.values;
  }

  caseName() {
    return this.case === null ? "worst of all cases" : `case ${this.case}`;
  }

  /** Return a place's kind and ID, as "Pipe P9". */
  nameOf(place) {
    return `${capitalised(this.kinds[place] === "duplicate" ? "pipe" : this.kinds[place])} ${this.ids[place]}`;
  }
}

function columnOf(table, key) {
  return table.columns.find((column) => column.key === key);
}

/** Return a column as report/engineer/embedding.py gives one. Without `decimals`, it holds text. */
function newColumn(key, title, values, more = {}) {
  return { key, title, values, unit: "", decimals: null, by_case: {}, ...more };
}

function heading(column) {
  return column.unit ? `${column.title} (${column.unit})` : column.title;
}

const numberFormats = [];

function fixed(value, decimals = 0) {
  numberFormats[decimals] ??= new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return numberFormats[decimals].format(Number(value.toFixed(decimals)) + 0); // adding 0 turns −0 into 0
}

function shown(column, value) {
  return typeof value === "number" ? fixed(value, column.decimals) : (value ?? "–");
}

/** Return a value with its unit, which stands first only if it is a currency's sign. */
function withUnit(column, value) {
  return typeof value === "number" ? money(value, column.unit, column.decimals) : value;
}

/** Return an amount with its currency, as model/wording.py does. */
function money(amount, currency, decimals = 2) {
  const number = fixed(amount, decimals);
  return ["$", "R$", "£", "₹", "¥"].includes(currency) ? `${currency}${number}` : `${number} ${currency}`.trim();
}

function counted(count, noun) {
  return `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Return a value of a column of numbers. Words there stand for a pressure too low to exist. */
function asNumber(value) {
  return typeof value === "string" ? -Number.MAX_VALUE : value;
}

/** Give a select these options, as pairs of a value and a label. Its choice stays if it is still among them. */
function setOptions(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, label]) => element("option", { value }, label)));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
}

/** Keep these controls in the page's entry of the history, and after Back set them again, as a user would. */
function keepControls(controls) {
  history.state?.forEach((value, at) => {
    const control = controls[at];
    if (!control || control.value === value) return;
    control.value = value;
    control.dispatchEvent(new Event(control.matches("select") ? "change" : "input"));
  });
  const keep = () => history.replaceState(controls.map((control) => control.value), "");
  for (const event of ["change", "click", "focusout", "hashchange"]) addEventListener(event, keep);
}
