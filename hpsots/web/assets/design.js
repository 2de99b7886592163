// Fetch the figures of the model, or of a design of it, and show them on the map and in the tables.

const ROLE_COLOURS = { new: "#d55e00", upgradable: "#56b4e9", existing: "#59626b", locked: "#1b1f23" };
const LOCK_SYMBOL = "M-6 -1H6V8H-6ZM-3.5 -1V-4a3.5 3.5 0 0 1 7 0V-1";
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
  showOptions(byId("colour"), labels, name);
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
