// Join the report's map, its controls, the details, the tables and the comparison.

const { plane, tables, critical, comparison } = pageData();
const scene = new Scene(plane, tables, critical);
const colourings = colouringsOf(scene);
const details = byId("details");
const networkMap = new NetworkMap(byId("map"), byId("legend"), scene, (place, click) => {
  select(place);
  networkMap.uncover(place, click.latlng, coveredWidth());
});
const views = [...document.querySelectorAll("[data-table]")].map((container) => {
  const table = tables[container.dataset.table];
  const cases = [...byId("case").options].map((option) => option.cloneNode(true));
  const tools = hasCases(table) ? [element("select", { class: "case", "aria-label": "Case" }, ...cases)] : [];
  return new TableView(container, scene, table, showOnMap, ...tools);
});
const compared = comparison && new ComparisonView(byId("compared"), showDifference, showOnMap);
let origin = null; // the button in a table that led to the map

/** Return the colouring that says most: the outlets' reliability, the upgrades, or else what fails, or else the sizes. */
function firstColouring() {
  if (colourings.reliability) return "reliability";
  if (columnOf(tables.pipes, "action").values.some(isUpgrade)) return "action";
  if (colourings.hydrants && columnOf(tables.hydrants, "result").values.includes("fails")) return "hydrants";
  return columnOf(tables.junctions, "margin").values.some((margin) => asNumber(margin) < 0) ? "margin" : "size";
}

function paint() {
  networkMap.colourBy(colourings[byId("colour").value].make());
}

function showDifference() {
  byId("compared-map").replaceChildren(...networkMap.asFigure(compared.colouring()));
  if (byId("colour").value === "difference") paint();
}

function select(place, cameFrom = null) {
  scene.place = place;
  origin = cameFrom;
  networkMap.select(place === null ? [] : cameFrom?.closest("#projects") ? pipesOfProject(place) : [place]);
  views.forEach((view) => view.select(place));
  showDetails();
}

/** Return the places of all pipes of the project whose row leads to this place. */
function pipesOfProject(place) {
  const number = tables.projects.places.indexOf(place) + 1;
  return tables.pipes.places.filter((_, row) => columnOf(tables.pipes, "project").values[row] === number);
}

/** Return how much of the map's width the details take. On a narrow screen they stand below it. */
function coveredWidth() {
  return getComputedStyle(details).position === "absolute" ? details.parentElement.clientWidth - details.offsetLeft : 0;
}

function showOnMap(place, cameFrom = null) {
  if (cameFrom?.closest("#compared")) {
    byId("colour").value = "difference";
    paint();
  }
  select(place, cameFrom);
  networkMap.goTo(place, coveredWidth());
  byId("network").scrollIntoView({ block: "nearest" });
  if (cameFrom) details.querySelector("button").focus({ preventScroll: true });
}

function closeDetails() {
  const cameFrom = origin;
  select(null);
  (cameFrom?.isConnected ? cameFrom : byId("map")).focus();
}

/** Show all that any table says of the selected place. */
function showDetails() {
  const { place } = scene;
  details.hidden = place === null;
  if (place === null) return;
  const close = element("button", { class: "link", click: closeDetails }, origin ? "Back to the table" : "Close");
  const ofItems = Object.keys(tables).filter((name) => !["profile", "projects"].includes(name)).map((name) => tables[name]);
  const head = element("div", { class: "head" }, element("h3", {}, scene.nameOf(place)), close);
  details.replaceChildren(head, ...factsOf(scene, place, ofItems));
}

findWith(byId("search"), () => scene, (place, namesakes) => {
  showOnMap(place);
  for (const other of namesakes) {
    const button = element("button", { class: "link", click: () => showOnMap(other) }, `${scene.kinds[other]} ${scene.ids[other]}`);
    details.firstChild.after(element("p", { class: "quiet" }, "There is also a ", button));
  }
});

if (compared) {
  compared.show(scene, comparison, ...comparison.chosen);
  colourings.difference = { label: "Variant B against A", make: () => compared.colouring() };
}
setOptions(byId("colour"), Object.entries(colourings).map(([name, { label }]) => [name, label]));
byId("colour").value = firstColouring();
byId("colour").addEventListener("change", paint);
const caseChoosers = document.querySelectorAll("select.case"); // the map's, and one at each table that it changes
for (const chooser of caseChoosers) {
  chooser.addEventListener("change", () => {
    scene.case = chooser.value ? chooser.selectedOptions[0].textContent : null;
    caseChoosers.forEach((other) => (other.value = chooser.value));
    paint();
    views.forEach((view) => view.update());
    showDetails();
  });
}
byId("whole").addEventListener("click", () => networkMap.showAll());
byId("network").addEventListener("keydown", (event) => event.key === "Escape" && scene.place !== null && closeDetails());
for (const button of document.querySelectorAll("#limits [data-place]")) {
  button.addEventListener("click", () => showOnMap(Number(button.dataset.place), button));
}

const allViews = () => (compared ? [...views, compared.view] : views);
addEventListener("beforeprint", () => {
  byId("printed-map").replaceChildren(networkMap.asSvg());
  allViews().forEach((view) => view.draw(0, MOST_ROWS_PRINTED));
});
addEventListener("afterprint", () => allViews().forEach((view) => view.draw()));
paint();
if (compared) showDifference();
for (const container of document.querySelectorAll("[data-colouring]")) {
  container.append(...networkMap.asFigure(colourings[container.dataset.colouring].make()));
}
keepControls([byId("colour"), byId("case"), ...(compared?.choosers ?? []), ...views.map((view) => view.filter)]);
