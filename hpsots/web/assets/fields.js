// Make a form of the fields that app/workbench/fields.py describes. A *view* is an `element` with a way to `update` it.
// Views are updated in place, so that an answer from the server never takes away what is being typed or clicked.

const FIRST_ENTRIES = 12; // of a long list, until all are asked for
const NO_IDS = "(none)"; // an empty list, which is not the same as none given
const BARE_NUMBER = /^[-+]?[\d.,]*\d$/;
let lastId = 0;

/** A Binding reads and sets the value at one path of keys, or at several at once. */
class Binding {
  constructor(paths) {
    this.paths = paths;
  }

  child(...names) {
    return new Binding(this.paths.flatMap((path) => names.map((name) => [...path, name])));
  }

  get values() {
    return this.paths.map((path) => path.reduce((within, name) => (within instanceof Map ? within.get(name) : undefined), state.values));
  }

  get isMixed() {
    const [first, ...others] = this.values.map(String);
    return others.some((other) => other !== first);
  }

  get value() {
    return this.isMixed ? undefined : this.values[0];
  }

  /** Return the first fault at one of the paths or, if `isDeep`, under one. It is a path, its text, and whether it only asks. */
  fault(isDeep = false) {
    const own = new Set(this.paths.map((path) => JSON.stringify(path)));
    const depth = this.paths[0].length;
    return state.faults.find(([path]) => (isDeep || path.length === depth) && own.has(JSON.stringify(path.slice(0, depth))));
  }

  set(value) {
    return act("set-values", { changes: this.paths.map((path) => [path, value]) });
  }
}

function viewOf(field, binding) {
  if (field.kind === "section") return sectionView(field, binding);
  if (field.kind === "entries") return entriesView(field, binding);
  const id = `field-${++lastId}`;
  const control = (CONTROLS[field.kind] ?? CONTROLS.list)(field, binding);
  const [help, fault] = [element("p", { class: "help", id: `${id}-help` }, field.help ?? ""), element("p", { id: `${id}-fault` })];
  const input = control.element.querySelector("input, select") ?? control.element;
  input.id = id;
  input.name = binding.paths[0].join(".");
  input.setAttribute("aria-describedby", `${id}-fault ${id}-help`);
  const label = element("label", { for: id }, field.title, field.needed ? " (needed)" : "");
  return {
    element: element("div", { class: `field ${field.kind}` }, label, control.element, fault, help),
    update() {
      control.update();
      input.setAttribute("aria-invalid", showFault(fault, binding));
    },
  };
}

/** Show a binding's own fault, and return whether it is an error. */
function showFault(paragraph, binding) {
  const [, text = "", isRequest = false] = binding.fault() ?? [];
  paragraph.textContent = text;
  paragraph.className = isRequest ? "request" : "fault";
  return Boolean(text) && !isRequest;
}

function groupOf(views, made = element("div")) {
  made.append(...views.map((view) => view.element));
  return { element: made, update: () => views.forEach((view) => view.update()) };
}

/** Return a view that stays folded until it is opened, or has a fault. Only then is its content made. */
function foldedView(title, bindings, make, isOpen = false) {
  const mark = element("span", { class: "mark" });
  const details = element("details", {}, element("summary", {}, title, mark));
  let [inner, hadFault] = [null, false];
  const update = () => {
    const hasFault = bindings.some((binding) => binding.fault(true));
    const stated = bindings.flatMap((binding) => binding.values).filter((value) => value !== undefined);
    mark.textContent = hasFault ? "to mend" : stated.length ? "set" : "";
    mark.classList.toggle("fault", hasFault);
    if (hasFault && !hadFault) details.open = true;
    hadFault = hasFault;
    if (details.open && !inner) details.append((inner = make()).element);
    inner?.update();
  };
  details.open = isOpen;
  details.addEventListener("toggle", update);
  return { element: details, update };
}

/** Return the view of a field among others, where one with many parts is folded. */
function keyedView(field, binding) {
  if (!["section", "entries"].includes(field.kind)) return viewOf(field, binding);
  return foldedView(field.title, [binding], () => groupOf([viewOf(field, binding)], element("div", {}, element("p", { class: "quiet" }, field.help))));
}

function sectionView(field, binding) {
  const fault = element("p");
  const views = field.fields.map((own) => keyedView(own, binding.child(own.key)));
  const group = groupOf(views, element("div", {}, fault));
  return { element: group.element, update: () => (showFault(fault, binding), group.update()) };
}

/** Return the view of one entry, or of one for each of several names at once. */
function entryView(field, binding, names, title, isOpen = false) {
  const own = binding.child(...names);
  if (field.entry.kind !== "section") return viewOf({ ...field.entry, title }, own);
  const remove = element("button", { class: "link", click: () => own.set(null) }, `Remove ${title}`);
  return foldedView(title, [own], () => groupOf([sectionView(field.entry, own), { element: remove, update: () => (remove.hidden = own.values.every((value) => !value)) }]), isOpen);
}

function entriesView(field, binding) {
  const views = new Map();
  const unsaved = new Set(); // names that have been added, but have no value yet
  let showsAll = false;
  const [list, ofSelection, fault] = [element("div"), element("div"), element("p")];
  const more = element("button", { class: "link", click: () => ((showsAll = true), update()) });
  const name = element("input", { "aria-label": `${field.of ? `The ID of a ${field.of}` : "A name"} to add to ${field.title}`, placeholder: field.of ? `ID of a ${field.of}` : "A name" });
  const add = (event) => {
    event.preventDefault();
    const added = name.value.trim();
    name.value = "";
    if (!added) return;
    unsaved.add(added);
    if (field.entry.kind === "section" && !field.of && !binding.child(added).value) binding.child(added).set({});
    update();
    views.get(added)?.element.querySelector("input, select")?.focus();
  };
  const adder = element("form", { class: "row", submit: add }, name, element("button", {}, "Add"));
  const table = field.file ? viewOf({ kind: "file", title: "From a table" }, binding) : null;
  let selected = null; // the view of the selected items together

  function update() {
    const stated = binding.value instanceof Map ? [...binding.value.keys()] : [];
    const names = [...new Set([...stated, ...unsaved])];
    const listed = names.filter((own, at) => showsAll || at < FIRST_ENTRIES || unsaved.has(own) || views.has(own) || binding.child(own).fault(true));
    for (const own of [...views.keys()].filter((own) => !listed.includes(own))) {
      views.get(own).element.remove();
      views.delete(own);
    }
    for (const own of listed) {
      if (!views.has(own)) list.append(views.set(own, entryView(field, binding, [own], own, unsaved.has(own))).get(own).element);
      views.get(own).update();
    }
    stated.forEach((own) => unsaved.delete(own));
    more.textContent = `Show all ${fixed(names.length)}`;
    more.hidden = listed.length === names.length;
    const ids = field.of ? selectedIds(field.of) : [];
    redraw(ofSelection, ids, () => {
      selected = ids.length ? entryView(field, binding, ids, `the ${ids.length === 1 ? `${field.of} ${ids[0]}` : counted(ids.length, field.of)} selected`) : null;
      return selected ? [selected.element] : [];
    });
    selected?.update();
    adder.hidden = ofSelection.hidden = typeof binding.value === "string";
    if (table) table.element.hidden = stated.length > 0;
    if (table && !stated.length) table.update();
    fault.hidden = Boolean(table) && !stated.length;
    showFault(fault, binding);
  }

  return { element: element("div", {}, fault, list, more, ofSelection, adder, table?.element ?? ""), update };
}

function asList(value) {
  return value === undefined ? [] : [value].flat().map(String);
}

/** Return an input that shows `textOf()`, but for as long as it holds something newly typed. */
function textInput(binding, textOf, valueOf, attributes = {}) {
  let shownText = "";
  const input = element("input", attributes);
  input.addEventListener("change", () => {
    shownText = input.value;
    binding.set(input.value.trim() ? valueOf(input.value.trim()) : null);
  });
  const update = () => {
    if (input.value === shownText) input.value = shownText = binding.value === undefined ? "" : textOf(binding.value);
    input.placeholder = binding.isMixed ? "they differ" : (attributes.placeholder ?? "");
  };
  return { element: input, update };
}

/** Give a list these options, and choose one. Unlike `setOptions` it leaves the same ones alone, so an open list stays open. */
function showOptions(select, options, chosen) {
  redraw(select, options, () => options.map(([value, label]) => element("option", { value }, label)));
  select.value = chosen;
}

function selectInput(binding, optionsOf, textOf = (value) => String(value ?? "")) {
  const select = element("select", { change: () => binding.set(select.value || null) });
  const update = () => {
    const value = textOf(binding.value);
    const options = optionsOf();
    if (!options.some(([own]) => own === value)) options.push([value, value]);
    showOptions(select, options, value);
  };
  return { element: select, update };
}

function filesOf(kind) {
  return state.inputs.filter(([, , own]) => own === kind).map(([, named]) => [named, named]);
}

/** Return a button that copies a file into the folder, and makes it the value. */
function openButton(field, binding) {
  const use = ([file]) => inTurn(async () => {
    const { named } = await upload(file);
    return post("set-values", { changes: binding.paths.map((path) => [path, named]) });
  });
  return element("button", { "aria-label": `Open a file as ${field.title}`, click: () => chooseFiles(false, use) }, "Open…");
}

function switchWord(value) {
  return { yes: "true", on: "true", true: "true", no: "false", off: "false", false: "false" }[String(value).toLowerCase()] ?? String(value ?? "");
}

function inRow(view, ...others) {
  return { element: element("div", { class: "row" }, view.element, ...others), update: view.update };
}

const CONTROLS = {
  text(field, binding) {
    const { unit = "", bare = "" } = field;
    // A problem file takes a bare number as metric, so one that is typed gets the model's unit.
    const stored = (text) => (unit && BARE_NUMBER.test(text.replace(/^(new|replace|duplicate) /i, "")) ? `${text}${unit.startsWith("/") ? "" : " "}${unit}` : text);
    const typed = (value) => {
      if (BARE_NUMBER.test(value)) return bare && bare !== unit ? `${value} ${bare}` : value;
      const number = value.slice(0, -unit.length).trim();
      return unit && value.toLowerCase().endsWith(unit.toLowerCase()) && BARE_NUMBER.test(number) ? number : value;
    };
    const valueOf = (text) => (field.many ? text.split(/[,;]/).map((own) => stored(own.trim())).filter(Boolean) : stored(text));
    const example = field.form.match(/, as (.*)/)?.[1];
    const placeholder = field.default !== undefined && field.default !== false ? String(field.default) : field.many ? "with commas between" : unit ? "" : (example ?? "");
    const input = textInput(binding, (value) => asList(value).map(typed).join(", "), valueOf, { placeholder, title: field.form });
    const suffix = element("span", { class: "unit" }, unit);
    const showUnit = () => (suffix.style.visibility = /[a-z%‰]/i.test(input.element.value) ? "hidden" : "");
    input.element.addEventListener("input", showUnit);
    return { ...inRow(input, unit ? suffix : "", field.file ? openButton(field, binding) : ""), update: () => (input.update(), showUnit()) };
  },

  ids(field, binding) {
    const quoted = (id) => (id.includes(",") ? `"${id}"` : id);
    const valueOf = (text) => (text === NO_IDS ? [] : (text.match(/\s*"[^"]*"|[^,]+/g) ?? []).map((id) => id.trim().replace(/^"(.*)"$/, "$1")).filter(Boolean));
    const input = textInput(binding, (value) => asList(value).map(quoted).join(", ") || NO_IDS, valueOf, { placeholder: "IDs, tag:NAME or all" });
    const add = () => binding.set([...new Set([...asList(binding.value), ...selectedIds(field.of)])]);
    const use = element("button", { click: add, "aria-label": `Add the selection to ${field.title}` }, "Add selected");
    const show = element("button", { click: () => select(placesOf(field.of, asList(binding.value))), "aria-label": `Show ${field.title} on the map` }, "Show");
    const update = () => {
      input.update();
      use.hidden = !field.of || !selectedIds(field.of).length;
      show.hidden = !field.of || !use.hidden || !placesOf(field.of, asList(binding.value)).length;
    };
    return { ...inRow(input, use, show), update };
  },

  switch(field, binding) {
    if (field.default !== false) return selectInput(binding, () => [["", "not set"], ["true", "yes"], ["false", "no"]], switchWord);
    const box = element("input", { type: "checkbox", change: () => binding.set(box.checked ? "true" : null) });
    return { element: box, update: () => Object.assign(box, { checked: switchWord(binding.value) === "true", indeterminate: binding.isMixed }) };
  },

  choice(field, binding) {
    if (!field.many) return selectInput(binding, () => [["", "not set"], ...field.choices.map((own) => [own, own])]);
    const options = [["", "not set"], ...field.choices.map((own) => [own, own]), [field.choices.join(","), field.choices.join(" or ")]];
    return selectInput(binding, () => [...options], (value) => field.choices.filter((own) => asList(value).join().includes(own)).join() || asList(value).join());
  },

  file(field, binding) {
    return inRow(selectInput(binding, () => [["", "none"], ...filesOf(field.key === "inp" ? "model" : "table")]), openButton(field, binding));
  },

  purchase(field, binding) {
    const optionsOf = () => [["", "no"], ["true", "yes, by the main price list"], ...filesOf("table").map(([own]) => [own, `yes, by ${own}`])];
    return inRow(selectInput(binding, optionsOf, (value) => switchWord(value).replace(/^false$/, "")), openButton(field, binding));
  },

  list() {
    return { element: element("span", { class: "quiet" }, "Write this in the text of the problem file, under Files."), update() {} };
  },
};
