// Colour the map. Each colouring gives a title, a legend, and the colour of the places that it has a figure for.
// The colours and their classes come from report/colours.py.

/** Return the colourings that a scene's tables allow, by name. Each has a `label`, and `make` to compute it. */
function colouringsOf(scene) {
  const { tables } = scene;
  const found = {};
  const has = (name, key) => Boolean(tables[name] && columnOf(tables[name], key));
  const offer = (name, label, table, key, make = () => byScale(scene, tables[table], key)) => {
    if (has(table, key)) found[name] = { label, make };
  };
  offer("size", "Size", "pipes", "new_size", () => byScale(scene, tables.pipes, "new_size", "Bore"));
  offer("action", "Action", "pipes", "action", () => byAction(scene));
  offer("velocity", "Velocity", "pipes", "velocity");
  offer("gradient", "Gradient", "pipes", "gradient");
  offer("pressure", "Pressure", "junctions", "lowest_pressure");
  offer("margin", "Pressure margin", "junctions", "margin");
  offer("hydrants", "Hydrants", "hydrants", "result", () => byHydrantResult(scene));
  offer("flow", "Flow available", "hydrants", "flow_available");
  offer("reliability", "Reliability", "outlets", "reliability");
  offer("deficit", "Pressure deficit", "outlets", "deficit");
  offer("largest_deficit", "Largest deficit", "outlets", "largest_deficit");
  for (const name of tables.shifts ? columnOf(tables.shifts, "shift").values : []) {
    found[`shift-${name}`] = { label: `Shift ${name}`, make: () => byShift(scene, Number(name)) };
  }
  if (tables.projects?.places.length) found.project = { label: "Project", make: () => byProject(scene) };
  stageNamesOf(scene).forEach((name, at) => (found[`stage-${at}`] = { label: `Stage ${name}`, make: () => byStage(scene, at) }));
  return found;
}

function stageNamesOf({ tables }) {
  return tables.stages ? columnOf(tables.stages, "stage").values : [];
}

function colouring(table, values, title, legend, colourOf) {
  const colours = new Map();
  const isFree = (row) => !colours.has(table.places[row]); // of a place's rows, the first is its worst
  values.forEach((value, row) => value !== null && isFree(row) && colours.set(table.places[row], colourOf(value)));
  return { title, legend, colours };
}

/** Add the places that still have a deficiency, by a column of that table, so that no colouring of works hides them. */
function withDeficiencies({ plane, tables }, found, key, isLeft) {
  const table = tables.deficiencies;
  const places = table ? table.places.filter((_, row) => isLeft(columnOf(table, key).values[row])) : [];
  places.forEach((place) => found.colours.set(place, plane.colours.failing));
  if (places.length) found.legend.push(["deficiency left", plane.colours.failing]);
  return found;
}

function withDeficienciesAtTheEnd(scene, found) {
  return withDeficiencies(scene, found, "result", (result) => !["mended", "prevented"].includes(result));
}

function byHydrantResult({ plane, tables }) {
  const results = columnOf(tables.hydrants, "result").values;
  const colourOf = (result) => plane.colours[{ fails: "failing", holds: "holding" }[result] ?? "doubtful"];
  const legend = [...new Set(results)].map((result) => [result, colourOf(result)]);
  return colouring(tables.hydrants, results, "Hydrants", legend, colourOf);
}

function byProject(scene) {
  const found = byScale(scene, scene.tables.pipes, "project", "Project, by rank");
  return withDeficienciesAtTheEnd(scene, { ...found, bold: new Set(found.colours.keys()) });
}

/** Colour the works of one stage and of those before it, and what is still deficient then. */
function byStage(scene, stage) {
  const { plane, tables } = scene;
  const stageNames = stageNamesOf(scene);
  const stages = (columnOf(tables.pipes, "stage")?.values ?? []).map((name) => stageNames.indexOf(name));
  const { built, earlier } = plane.colours;
  const legend = [["built in this stage", built], ...(stage ? [["built earlier", earlier]] : [])];
  const shownStages = stages.map((own) => (own < 0 || own > stage ? null : own));
  const found = colouring(tables.pipes, shownStages, `Stage ${stageNames[stage]}`, legend, (own) => (own === stage ? built : earlier));
  return withDeficiencies(scene, { ...found, bold: new Set(found.colours.keys()) }, `stage_${stage + 1}`, (result) => result !== null);
}

/** Colour the outlets that are open in one shift, and the pipes that then carry water. */
function byShift({ plane, tables }, shift) {
  const { built, failing, holding } = plane.colours;
  const shifts = columnOf(tables.outlets, "shift").values;
  const deficits = columnOf(tables.outlets, "deficit")?.values ?? [];
  const open = shifts.map((own, row) => (own !== shift ? null : deficits[row] ? failing : built));
  const legend = [["open outlet", built], ...(open.includes(failing) ? [["open, lacks pressure", failing]] : [])];
  const found = colouring(tables.outlets, open, `Shift ${shift}`, legend, (colour) => colour);
  const flows = columnOf(tables.pipes, "flow");
  const ownFlows = flows.by_case[`shift ${shift}`] ?? (tables.shifts.columns[0].values.length === 1 ? flows.values : []);
  ownFlows.forEach((flow, row) => flow && found.colours.set(tables.pipes.places[row], holding));
  if (ownFlows.length) legend.push(["carries water", holding]);
  return found;
}

function isUpgrade(action) {
  return ["reline", "replace", "duplicate"].includes(action);
}

function byAction(scene) {
  const { plane, tables } = scene;
  const actions = columnOf(tables.pipes, "action").values;
  const legend = Object.entries(plane.action_colours).filter(([action]) => actions.includes(action));
  const found = colouring(tables.pipes, actions, "Action", legend, (action) => plane.action_colours[action]);
  const hasKept = actions.includes("keep");
  const isWorkedOn = (_, row) => hasKept && !["keep", "not laid"].includes(actions[row]);
  const bold = new Set(tables.pipes.places.filter(isWorkedOn)); // or one new main is lost in a town
  return withDeficienciesAtTheEnd(scene, { ...found, bold });
}

/** Colour the map by a column's scale in the chosen case. */
function byScale(scene, table, key, title = null) {
  const { plane } = scene;
  const column = columnOf(table, key);
  const { edges, labels, colours } = scene.hasChosenCase(column) ? column.scale_by_case[scene.case] : column.scale;
  const name = heading({ title: title ?? column.title, unit: column.unit });
  const fullTitle = Object.keys(column.by_case).length ? `${name}, ${scene.caseName()}` : name;
  const legend = labels.map((label, at) => [label, colours[at]]);
  const words = scene.valuesOf(column).find((value) => typeof value === "string"); // for a pressure that cannot exist
  if (words && !colours.includes(plane.colours.failing)) legend.unshift([words, plane.colours.failing]);
  const colourOf = (value) => (value === words ? plane.colours.failing : colours[edges.filter((edge) => value >= edge).length]);
  return colouring(table, scene.valuesOf(column), fullTitle, legend, colourOf);
}
