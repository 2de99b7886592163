// Show what is selected, and offer what can be done to it.

const BY_KIND = { // the keys that single items have entries under, with a title for each
  junction: [["junctions", "Own limits"], ["outlets", "Irrigation outlet"]],
  pipe: [["pipes", "Own limits and sizes"]],
  pump: [["pumps", "What may be done to it"]],
  tank: [["tanks", "What may be built"]],
  valve: [["valves", "Its settings"]],
};
let selectionView = null;

function showSelection() {
  byId("side").classList.toggle("has-selection", selected.length > 0);
  const kinds = [...new Set(selected.map((place) => scene.kinds[place]))];
  redraw(byId("selection"), [selected, mapped, state.form], () => {
    selectionView = null;
    if (!scene) return [];
    if (!selected.length) return [element("p", { class: "quiet" }, "Click a pipe to change or lock its size, or a junction to give it limits of its own. Shift-click selects several.")];
    const title = selected.length === 1 ? scene.nameOf(selected[0]) : kinds.map((kind) => counted(selectedIds(kind).length, kind)).join(", ");
    const clear = element("button", { class: "link", click: () => (select([]), byId("map").focus()) }, "Clear");
    selectionView = groupOf([
      ...(kinds.includes("pipe") ? [sizeView(), roleView()] : []),
      ...(kinds.includes("junction") ? [hydrantView()] : []),
      factsView(),
      ...kinds.flatMap((kind) => (BY_KIND[kind] ?? []).map(([key, name]) => ownKeysView(key, kinds.length > 1 ? `${name} (${kind}s)` : name, kind))),
    ]);
    return [element("div", { class: "head" }, element("h2", {}, title), clear), selectionView.element];
  });
  selectionView?.update();
}

function ownKeysView(key, title, kind) {
  const binding = topBinding(key).child(...selectedIds(kind));
  return foldedView(title, [binding], () => sectionView(topField(key).entry, binding));
}

function factsView() {
  const made = element("div", { class: "facts" });
  const tables = () => ["pipes", "junctions", "hydrants"].map((name) => scene.tables[name]).filter(Boolean);
  return { element: made, update: () => made.replaceChildren(...(scene.place === null ? [] : factsOf(scene, scene.place, tables()))) };
}

function selectedPipes() {
  return selected.filter((place) => scene.kinds[place] === "pipe").map((place) => place - scene.nodeCount);
}

/** Return the one value that the selected pipes have in a list by pipe, or undefined if they differ. */
function sharedByPipes(values) {
  const own = new Set(selectedPipes().map((pipe) => values?.[pipe]));
  return own.size === 1 ? [...own][0] : undefined;
}

function rolesOfPipes() {
  return columnOf(scene.tables.pipes, "role")?.values;
}

/** Return the controls that resize and lock the selected pipes. */
function sizeView() {
  const pipes = selectedIds("pipe");
  const resize = () => act("resize", { pipes, words: size.value });
  const size = element("select", { id: "size", change: resize });
  const step = (by, label) => element("button", { click: () => size.options[size.selectedIndex + by]?.value && ((size.selectedIndex += by), resize()) }, label);
  const [less, more] = [step(-1, "Smaller"), step(1, "Larger")];
  const lock = element("input", { id: "lock", type: "checkbox", change: () => act("lock", { pipes, is_locked: lock.checked }) });
  const why = element("p", { class: "quiet" });
  const controls = element("div", {},
    element("label", { for: "size" }, "Size"), element("div", { class: "row" }, size, less, more),
    element("label", { class: "check" }, lock, " Lock, so that a search keeps this size"));

  function update() {
    const lists = [...new Set(selectedPipes().map((pipe) => figures?.options_of?.[pipe]))].map((own) => figures?.options?.[own] ?? []);
    const offered = lists[0].filter((words) => lists.every((list) => list.includes(words)));
    const canChange = lists.some((list) => list.some((words) => words !== "keep"));
    controls.hidden = !canChange || isRunning();
    why.textContent = isRunning() ? "Sizes can be changed once the run has ended."
      : !figures?.options ? "Sizes can be changed once the problem can be read, with its price list."
        : canChange ? "" : "An existing pipe is kept as it is. To change it, let it be upgraded.";
    if (waiting || isStale) return; // the figures are not yet those of the last change
    const chosen = sharedByPipes(figures?.chosen) ?? (!figures?.chosen && offered.includes("keep") ? "keep" : "");
    const options = [...(chosen ? [] : [["", figures?.chosen ? "they differ" : "as in the model"]]), ...offered.map((words) => [words, words])];
    redraw(size, options, () => options.map(([value, label]) => element("option", { value, disabled: value ? null : "" }, label)));
    size.value = chosen;
    const roles = selectedPipes().map((pipe) => rolesOfPipes()?.[pipe]);
    lock.checked = roles.every((role) => role === "locked");
    lock.indeterminate = !lock.checked && roles.includes("locked");
  }

  return { element: element("div", { class: "sizing" }, controls, why), update };
}

/** Return the changes that take some pipes out of each list that gives them a role. */
function withoutRoles(pipes) {
  const leaving = new Set(pipes);
  const upgrades = state.values.get("upgrades") instanceof Map ? [...state.values.get("upgrades").keys()] : [];
  return [["existing"], ["new"], ...upgrades.map((name) => ["upgrades", name, "pipes"])].flatMap((path) => {
    const listed = asList(new Binding([path]).value);
    const left = listed.filter((id) => !leaving.has(id));
    if (left.length === listed.length) return [];
    return [left.length || path[0] === "new" ? [path, left] : [path.slice(0, 2), null]];
  });
}

function freeName(key, word) {
  let number = 1;
  while (topBinding(key).child(`${word} ${number}`).value !== undefined) number++;
  return `${word} ${number}`;
}

function setRole(role) {
  const pipes = selectedIds("pipe");
  act("set-values", () => {
    const changes = withoutRoles(pipes);
    const hasUpgradeForAll = state.values.has("upgrade");
    const isNewUnlessNamed = !hasUpgradeForAll && !state.values.has("new") && !asList(state.values.get("existing")).includes("all");
    if (role === "upgradable" && !hasUpgradeForAll) {
      changes.push([["upgrades", freeName("upgrades", "upgrade")], { pipes, replace: "true", duplicate: "true" }]);
    } else if (role === "existing" || (role === "new" && !isNewUnlessNamed)) {
      changes.push([[role], [...new Set([...asList(state.values.get(role)), ...pipes])]]);
    }
    return { changes };
  });
}

function roleView() {
  const roles = [["new", "new, to be sized"], ["upgradable", "may be upgraded"], ["existing", "existing, kept as it is"]];
  const role = element("select", { id: "role", change: () => setRole(role.value) },
    element("option", { value: "", disabled: "" }, "–"), ...roles.map(([value, label]) => element("option", { value }, label)));
  const pipes = selectedIds("pipe");
  const group = () => topBinding("groups").child(freeName("groups", "group")).set(pipes);
  const made = element("div", {}, element("label", { class: "field" }, "Role", role),
    pipes.length > 1 ? element("button", { click: group }, "Give them one size, as a group") : "");
  return { element: made, update: () => waiting || isStale || (role.value = (sharedByPipes(rolesOfPipes()) ?? "").replace("locked", "")) };
}

function hydrantView() {
  const junctions = new Set(selectedIds("junction"));
  const hydrants = () => {
    const answers = columnOf(scene.tables.junctions, "hydrant")?.values ?? [];
    return scene.ids.filter((_, place) => answers[place] === "yes");
  };
  const change = () => topBinding("hydrants").set([...hydrants().filter((id) => !junctions.has(id)), ...(box.checked ? junctions : [])]);
  const box = element("input", { id: "hydrant", type: "checkbox", change });
  const only = element("button", { class: "link", click: () => topBinding("hydrants").set([...junctions]) }, "Make these the only hydrants");
  const made = element("div", {}, element("label", { class: "check" }, box, " A hydrant"), junctions.size > 1 ? only : "");
  const update = () => {
    if (waiting || isStale) return;
    const own = hydrants().filter((id) => junctions.has(id)).length;
    made.hidden = !hydrants().length;
    Object.assign(box, { checked: own === junctions.size, indeterminate: own > 0 && own < junctions.size });
  };
  return { element: made, update };
}
