// Show the model, or a design of it: on the map, in the tables, and as its cost and its broken limits.

const ROLE_COLOURS = { new: "#d55e00", upgradable: "#56b4e9", existing: "#59626b", locked: "#1b1f23" };
const LOCK_SYMBOL = "M-6 -1H6V8H-6ZM-3.5 -1V-4a3.5 3.5 0 0 1 7 0V-1";
const FEW_EDITS = 8;
const SLOW_MS = 4000;
let scene = null;
let networkMap = null;
let locks = null; // the map's layer of them
let mapped = null; // the key of the network that the map shows
let figures = null; // as `Views.preview` gives them
let isStale = true; // whether the state has changed since
let mustFetch = false; // whether it has since they were last asked for
let isFetching = false;
let chosenColouring = null; // by the user; or else it follows what they are doing
let tableView = null;
const earlierViews = {}; // by table, for its filter and order
let compared = null;
let comparedVariants = "";

/** Bring the map and the figures up to date. One request is under way at a time, however many changes are made. */
async function refresh() {
  isStale = mustFetch = true;
  if (isFetching) return;
  isFetching = true;
  const slow = setTimeout(() => (byId("solving").textContent = "Solving… On a new computer the first time takes up to a minute."), SLOW_MS);
  byId("shown").setAttribute("aria-busy", true);
  try {
    while (mustFetch || (figures?.untried && !figures.isBest && !isRunning() && !waiting)) {
      mustFetch = false;
      if (state.network !== mapped) drawNetwork(await ask("views/network"));
      const best = isRunning() && state.run.cost != null ? await ask("views/best") : null;
      const found = best ? { ...best, isBest: true } : await ask("views/preview");
      if (!mustFetch && (found?.network ?? null) === mapped) takeFigures(found);
    }
    await refreshComparison();
  } catch (error) {
    mustFetch = false;
    say(error.message);
  } finally {
    clearTimeout(slow);
    isFetching = false;
    byId("solving").textContent = "";
    byId("shown").setAttribute("aria-busy", false);
  }
  if (mustFetch) refresh();
}

function drawNetwork(network) {
  networkMap?.map.remove();
  [scene, networkMap, figures, selected, comparedVariants] = [null, null, null, [], ""];
  mapped = network?.network ?? null;
  document.body.classList.toggle("has-map", Boolean(network));
  if (!network) return;
  scene = new Scene(network.plane, network.tables);
  networkMap = new NetworkMap(byId("map"), byId("legend"), scene, onMapClick);
  locks = L.layerGroup().addTo(networkMap.map);
  takeTool();
  showScene();
}

function takeFigures(found) {
  [figures, isStale] = [found, false];
  if (scene) {
    scene.tables = found.tables;
    networkMap.takeBores();
    showScene();
  }
  showFigures();
  showAdvice();
  showSelection();
}

function showScene() {
  const cases = figures?.cases ?? [];
  setOptions(byId("case"), [["", "Worst of all"], ...cases.map((name, at) => [at + 1, name])]);
  scene.case = cases.includes(scene.case) ? scene.case : null;
  byId("case").value = cases.indexOf(scene.case) + 1 || "";
  byId("case").parentElement.hidden = !cases.length;
  paint();
  showLocks();
  showTable();
  const roles = rolesOfPipes() ?? [];
  const counts = Object.keys(ROLE_COLOURS).map((role) => [role, roles.filter((own) => own === role).length]);
  byId("roles").textContent = roles.length ? `Pipes: ${counts.filter(([, count]) => count).map(([role, count]) => `${fixed(count)} ${role}`).join(", ")}.` : "";
}

function showAdvice() {
  for (const container of document.querySelectorAll("[data-advice]")) {
    const isSettled = ({ key }) => key === "upgrade" && shownVariant()?.holds; // a design of new pipes has been accepted
    const advice = (figures?.advice ?? []).filter((own) => ["", own.key].includes(container.dataset.advice) && !isSettled(own));
    redraw(container, advice, () => advice.map(({ text, label, changes }) => element("div", { class: "warnings" },
      element("p", {}, text), element("button", { click: () => act("set-values", { changes }) }, label))));
  }
}

// The map

function colouringsNow() {
  const colourings = colouringsOf(scene);
  if (rolesOfPipes()) colourings.role = { label: "Role", make: byRole };
  if (comparedVariants) colourings.difference = { label: "Difference", make: () => compared.colouring() };
  return colourings;
}

/** Return the colourings that best answer what the user is doing, in order. */
function likeliestColourings() {
  const actions = columnOf(scene.tables.pipes, "action")?.values;
  return [
    chosenColouring,
    byId("table-tabs").dataset.open === "comparison" && "difference",
    byId("step-tabs").dataset.open === "works" && "role",
    (!actions || figures.edits?.length) && "pressure",
    actions?.some(isUpgrade) && "action",
    "size",
  ];
}

function paint() {
  if (!scene) return;
  const colourings = colouringsNow();
  const name = likeliestColourings().find((own) => own in colourings);
  const labels = Object.entries(colourings).map(([own, { label }]) => [own, label]);
  redraw(byId("colour"), labels, () => labels.map(([value, label]) => element("option", { value }, label)));
  byId("colour").value = name;
  const made = colourings[name].make();
  networkMap.colourBy(["role", "difference", "hydrants"].includes(name) ? made : withBrokenLimits(made));
}

function byRole() {
  const roles = rolesOfPipes();
  const legend = Object.entries(ROLE_COLOURS).filter(([role]) => roles.includes(role));
  return colouring(scene.tables.pipes, roles, "Role", legend, (role) => ROLE_COLOURS[role]);
}

/** Add whatever breaks a limit, so that no colouring hides it. In one case, those are the junctions that lack pressure. */
function withBrokenLimits(found) {
  const { junctions, broken } = scene.tables;
  const margins = columnOf(junctions, "margin");
  const tooLow = margins ? junctions.places.filter((_, row) => asNumber(scene.valuesOf(margins)[row]) < 0) : [];
  const places = [...tooLow, ...(scene.case === null && broken ? broken.places.filter((place) => place !== null) : [])];
  const { failing } = scene.plane.colours;
  places.forEach((place) => found.colours.set(place, failing));
  const legend = found.legend.filter(([, colour]) => colour !== failing);
  return places.length ? { ...found, legend: [...legend, ["breaks a limit", failing]] } : found;
}

function showLocks() {
  locks.clearLayers();
  const places = scene.tables.pipes.places.filter((_, row) => rolesOfPipes()?.[row] === "locked");
  for (const place of places.slice(0, MOST_SYMBOLS)) {
    const path = element("path", { d: LOCK_SYMBOL, fill: "#fff", stroke: ROLE_COLOURS.locked, "stroke-width": 2 });
    const html = element("svg", { viewBox: "-10 -10 20 20", width: 16, height: 16 }, path);
    const icon = L.divIcon({ html, className: "symbol lock", iconSize: [16, 16], iconAnchor: [8, 16] });
    L.marker(latLng(networkMap.centres[place]), { icon, keyboard: false, interactive: false }).addTo(locks);
  }
}

// The tables

function showTable() {
  const name = byId("table-tabs").dataset.open;
  if (!scene) return;
  tabOf("hydrants").hidden = !scene.tables.hydrants;
  tabOf("comparison").hidden = state.variants.length < 2;
  if (tabOf(name).hidden) return openTable("pipes");
  tableView = null;
  if (name === "comparison") return;
  const [container, table, earlier] = [byId(name), scene.tables[name], earlierViews[name]];
  if (!table?.places.length) return container.replaceChildren(element("p", { class: "quiet" }, table ? "No limit is broken." : "This shows once there are limits and sizes, and no run is under way."));
  const focused = [...container.querySelectorAll("input, button")].indexOf(document.activeElement);
  const scrolled = earlier?.isScrolled && earlier.scroller.scrollTop;
  const selectRows = (event) => {
    if (!tableView.fault.textContent) select(tableView.rows.map((row) => table.places[row]).filter((place) => place !== null), addsToSelection(event));
  };
  container.replaceChildren();
  tableView = earlierViews[name] = new TableView(container, scene, table, showOnMap, element("button", { click: selectRows }, "Select these rows"));
  tableView.filter.addEventListener("keydown", (event) => event.key === "Enter" && selectRows(event));
  if (!earlier) return;
  tableView.takeOver(earlier);
  if (scrolled) tableView.scroller.scrollTop = scrolled;
  container.querySelectorAll("input, button")[focused]?.focus({ preventScroll: true });
}

async function refreshComparison() {
  const { variants } = state;
  const wanted = scene && variants.length > 1 ? JSON.stringify(variants.map(({ label, cost }) => [label, cost])) : "";
  if (wanted === comparedVariants) return;
  const data = wanted && (await ask("views/comparison"));
  comparedVariants = data?.variants?.length > 1 && scene ? wanted : "";
  const designs = [...variants.keys()].filter((at) => !variants[at].is_check);
  if (comparedVariants) compared.show(scene, data, ...(designs.length > 1 ? designs : [...variants.keys()]).slice(-2));
  paint();
}

// The cost and the verdict

function shownVariant() {
  return state.variants.find(({ key }) => key === state.shown);
}

function showFigures() {
  const variant = figures?.isBest ? null : shownVariant();
  const designs = state.variants.filter((own) => own.has_design).map(({ key, label }) => [key, label]);
  const options = figures?.isBest ? [["", "the best design so far"]] : [["", figures?.chosen && !variant ? "the model, with your changes" : "the model as it stands"], ...designs];
  redraw(byId("showing"), options, () => options.map(([value, label]) => element("option", { value }, label)));
  byId("showing").value = variant?.key ?? "";
  byId("showing").disabled = isRunning();
  byId("shown").hidden = !scene;
  const { cost, counts, untried, notes, edits, deficiencies, isBest } = figures ?? {};
  const isAsConfirmed = Boolean(variant && figures?.is_as_confirmed);
  const locked = (scene && rolesOfPipes()?.includes("locked")) ?? false;
  const shows = [variant, isAsConfirmed, cost, counts, untried, notes, edits, deficiencies, locked, isRunning(), state.faults, leastMargin()];
  redraw(byId("figures"), shows, () => {
    if (!figures) return [];
    return [
      cost == null || isBest ? "" : element("p", { class: "cost" }, money(isAsConfirmed ? variant.cost : cost, state.currency)),
      variant && !isAsConfirmed && cost != null ? element("p", { id: "against" }, againstVariant(cost, variant)) : "",
      isAsConfirmed ? element("p", { class: `verdict ${variant.holds ? "holds" : "broken"}` }, variant.verdict) : verdictOf(counts, untried),
      element("ul", { id: "counts" }, ...((isAsConfirmed ? variant.counts : counts) ?? []).map((text) => element("li", {}, text))),
      deficiencies && !isAsConfirmed && !untried ? element("p", {}, `A plan counts these as ${deficiencies} ${deficiencies === 1 ? "deficiency" : "deficiencies"}.`) : "",
      element("p", { id: "margin" }, leastMargin()),
      ...notes.map((text) => element("p", { class: "quiet" }, text)),
      isAsConfirmed ? warningsOf(variant) : editsOf(edits ?? []),
      isAsConfirmed ? element("div", { class: "actions main" }, reportLink(variant)) : "",
      cost != null && !isAsConfirmed && !isRunning() ? element("div", { class: "actions main" }, againButton()) : "",
    ];
  });
}

function warningsOf({ warnings }) {
  const summary = element("summary", {}, counted(warnings.length, "warning"));
  return warnings.length ? element("details", { class: "warnings" }, summary, ...warnings.map((text) => element("p", {}, text))) : "";
}

function againButton() {
  const title = "It keeps what is locked, and changes few other pipes.";
  return element("button", { id: "again", class: "primary", title, click: () => run("design", true) }, "Run again from this design");
}

function againstVariant(cost, { cost: before, number }) {
  const more = cost - before;
  return Math.abs(more) < HALF_A_CENT ? `The same as variant ${number}.` : `${money(Math.abs(more), state.currency)} ${more > 0 ? "more" : "less"} than variant ${number}.`;
}

function verdictOf(counts, untried) {
  if (!counts) return "";
  const rest = untried ? element("p", { class: "quiet" }, `Still to try: ${counted(untried, "scenario")}.`) : "";
  if (counts.length || untried || state.faults.some(([[key]]) => !["catalog", "lock"].includes(key))) return rest;
  return element("p", { class: "verdict holds" }, `Every limit holds.${figures.cost == null ? "" : " Run it to have EPANET confirm that."}`);
}

function leastMargin() {
  const { junctions } = scene?.tables ?? {};
  const margins = junctions && columnOf(junctions, "margin");
  const column = margins?.values.some((value) => value !== null) ? margins : junctions && columnOf(junctions, "lowest_pressure");
  const rows = column ? [...column.values.keys()].filter((row) => column.values[row] !== null) : [];
  if (!rows.length || figures.isBest) return "";
  const least = rows.reduce((best, row) => (asNumber(column.values[row]) < asNumber(column.values[best]) ? row : best));
  if (typeof column.values[least] === "string") return `Junction ${scene.ids[least]} cannot be supplied at all.`;
  return `${column === margins ? "Least pressure margin" : "Lowest pressure"}: ${withUnit(column, column.values[least])}, at junction ${scene.ids[least]}.`;
}

function editsOf(edits) {
  const roleOf = (id) => rolesOfPipes()[placesOf("pipe", [id])[0] - scene.nodeCount];
  const items = edits.slice(0, FEW_EDITS).map(([id, before, after]) => element("li", {},
    element("button", { class: "link", click: () => showOnMap(placesOf("pipe", [id])[0]) }, id),
    `: ${before} → ${after}, ${roleOf(id) === "locked" ? "locked" : "not locked"}`));
  if (edits.length > FEW_EDITS) items.push(element("li", {}, `and ${fixed(edits.length - FEW_EDITS)} more`));
  const isLoose = edits.some(([id], at) => at < FEW_EDITS && roleOf(id) !== "locked");
  return element("div", {}, element("ul", { id: "edits" }, ...items), element("p", { class: "quiet" }, isLoose ? "A run may change what is not locked." : ""));
}

function listenToDesign() {
  compared = new ComparisonView(byId("comparison"), paint, showOnMap);
  byId("colour").addEventListener("change", (event) => {
    chosenColouring = event.target.value;
    paint();
  });
  byId("case").addEventListener("change", (event) => {
    scene.case = figures.cases[event.target.value - 1] ?? null;
    showScene();
    showSelection();
  });
  byId("showing").addEventListener("change", (event) => act("show", { key: event.target.value }));
  byId("taller").addEventListener("click", ({ target }) => target.setAttribute("aria-pressed", target.getAttribute("aria-pressed") === "false"));
  byId("whole").addEventListener("click", () => networkMap.showAll());
  new ResizeObserver(() => networkMap?.fitToContainer()).observe(byId("map"));
}
