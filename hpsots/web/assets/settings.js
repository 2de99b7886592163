// Lay out the steps in which a problem is stated: its files, its limits and what may be built.

// By form: the keys that show at once, and then those that are folded under a title.
const LAYOUT = {
  files: [["inp", "catalog"]],
  "more-files": [[], ["Columns, names and units", "columns", "name", "units", "crs"]],
  limits: [
    ["min_pressure", "exempt_no_demand", "max_velocity", "fire_flow", "fire_pressure", "hydrants"],
    ["Further limits", "max_pressure", "max_static_pressure", "max_gradient", "min_velocity", "refill_tanks", "at"],
    ["Cases: growth, fires and bursts", "cases"],
    ["Single junctions", "junctions"],
    ["Single pipes", "pipes"],
    ["Irrigation", "outlets", "shifts", "on_demand", "reliability", "draws"],
  ],
  works: [
    [],
    ["New and existing pipes", "upgrade", "new", "existing"],
    ["Upgrades for some pipes", "upgrades"],
    ["Groups and rules for sizes", "groups", "split_pipes", "telescoping", "max_sizes"],
    ["Locked pipes", "lock"],
    ["Budget and stages", "best_effort", "max_cost", "stages", "weights"],
    ["Pumps, tanks, valves and energy", "energy", "pumps", "tanks", "valves", "reducers"],
  ],
};
let forms = [];

function topField(key) {
  return state.form.fields.find((field) => field.key === key);
}

function topBinding(key) {
  return new Binding([[key]]);
}

function stepOf(key) {
  const form = Object.keys(LAYOUT).find((name) => LAYOUT[name].flat().includes(key));
  return form === "more-files" || !key ? "files" : (form ?? "works");
}

function formOf([plain, ...folded]) {
  const fields = (keys, view) => groupOf(keys.map((key) => view(topField(key), topBinding(key))));
  const foldedViews = folded.map(([title, ...keys]) => foldedView(title, keys.map(topBinding), () => fields(keys, keys.length > 1 ? keyedView : viewOf)));
  return groupOf([fields(plain, keyedView), ...foldedViews]);
}

function showSettings() {
  spellOutShortForms();
  for (const [at, container] of document.querySelectorAll("[data-form]").entries()) {
    const layout = [...LAYOUT[container.dataset.form]];
    const others = state.form.fields.map(({ key }) => key).filter((key) => !Object.values(LAYOUT).flat(2).includes(key));
    if (container.dataset.form === "works" && others.length) layout.push(["Other keys", ...others]);
    redraw(container, state.form, () => [(forms[at] = formOf(layout)).element]);
  }
  updateForms();
  showFiles();
  const isInTheGround = ["upgrade", "upgrades", "new"].some((key) => state.values.has(key)) || asList(state.values.get("existing")).includes("all");
  document.querySelector(`#job [value=${isInTheGround ? "upgradable" : "new"}]`).checked = true;
  for (const step of ["files", "limits", "works"]) {
    tabOf(step).classList.toggle("has-fault", state.faults.some(([[key], , isRequest]) => !isRequest && stepOf(key) === step));
  }
}

function updateForms() {
  forms.forEach((form) => form.update());
}

/** Show `shifts: 3` as the section that it stands for. */
function spellOutShortForms() {
  for (const { key, short } of state.form.fields) {
    if (short && typeof state.values.get(key) === "string") state.values.set(key, new Map([[short, state.values.get(key)]]));
  }
}

function termsOf(lines) {
  return lines.flatMap(([term, text]) => [element("dt", {}, term), element("dd", {}, text)]);
}

function showFiles() {
  const { understanding, warnings, price_lists: priceLists, inputs, file } = state;
  const ofFiles = understanding.filter(([term]) => ["Model", "Note"].includes(term));
  const general = state.faults.filter(([[key]]) => !key || !topField(key)).map(([, text]) => text);
  redraw(byId("as-read"), [ofFiles, warnings, priceLists, general], () => [
    ...general.map((text) => element("p", { class: "fault" }, `${text} You can mend the problem file's text below.`)),
    ofFiles.length ? element("h2", {}, "How they were read") : "",
    element("dl", {}, ...termsOf(ofFiles)),
    warnings.length ? element("ul", { class: "warnings" }, ...warnings.map((text) => element("li", {}, text))) : "",
    ...priceLists.map((table) => {
      const container = element("div", { class: "price-list" }, element("h3", {}, table.title));
      new TableView(container, new Scene({ node_ids: [], link_ids: [], node_kinds: [], link_kinds: [] }, {}), table);
      return container;
    }),
  ]);
  if (general.length) byId("problem-file").open = true;
  redraw(document.querySelector("#samples div"), [file, !state.text], () => {
    byId("samples").open = !state.text;
    return Object.entries(state.samples).map(([name, title]) => element("button", { click: () => act("open-sample", { name }) }, title));
  });
  setOptions(byId("problems"), inputs.filter(([, , kind]) => kind === "problem").map(([own]) => [own, own]));
  byId("problems").value = file;
  if (document.activeElement !== byId("text")) byId("text").value = state.text;
  byId("folder").textContent = state.folder;
  byId("download-problem").href = addressOf(file);
  byId("download-problem").hidden = !state.text;
}

/** Say that all pipes are new, or that all are in the ground. Exceptions that would contradict that are removed. */
function setJob(job) {
  const isAll = (key) => asList(state.values.get(key)).includes("all");
  const removed = job === "new" ? ["upgrade", "upgrades", "new", ...["existing"].filter(isAll)] : ["new"].filter(isAll);
  const added = job === "new" ? [] : [[["upgrade"], ["replace", "duplicate"]]];
  act("set-values", { changes: [...removed.map((key) => [[key], null]), ...added] });
}

function listenToSettings() {
  byId("open").addEventListener("click", () => chooseFiles(true, openFiles));
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    openFiles([...event.dataTransfer.files]);
    openStep("files");
  });
  byId("problems").addEventListener("change", (event) => act("open-problem", { file: event.target.value }));
  byId("text").addEventListener("change", (event) => act("set-text", { text: event.target.value }));
  byId("job").addEventListener("change", (event) => setJob(event.target.value));
}
