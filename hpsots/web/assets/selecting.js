// Select pipes and junctions: by a click, a box or a lasso, or as rows of a table.

let selected = []; // places

function select(places, adds = false) {
  selected = [...new Set(adds ? [...selected, ...places] : places)];
  scene.place = selected.length === 1 ? selected[0] : null;
  networkMap.select(selected);
  tableView?.select(scene.place);
  showSelection();
  updateForms();
}

function isOfKind(place, kind) {
  return kind === "link" ? place >= scene.nodeCount : scene.kinds[place] === kind;
}

function selectedIds(kind) {
  return selected.filter((place) => isOfKind(place, kind)).map((place) => scene.ids[place]);
}

function placesOf(kind, ids) {
  const wanted = new Set(ids);
  return scene ? [...scene.ids.keys()].filter((place) => isOfKind(place, kind) && wanted.has(scene.ids[place])) : [];
}

function addsToSelection(event) {
  return event.shiftKey || event.ctrlKey || event.metaKey;
}

function onMapClick(place, { originalEvent }) {
  if (hasJustEnclosed) return;
  if (!addsToSelection(originalEvent)) select([place]);
  else select(selected.includes(place) ? selected.filter((other) => other !== place) : [...selected, place]);
}

/** Select a place that a table or the search has named, and go there. */
function showOnMap(place) {
  select([place]);
  networkMap.goTo(place);
}

/** Return whether a point lies in a polygon, by counting the edges that a ray from it crosses. */
function isInside([x, y], corners) {
  let isIn = false;
  corners.forEach(([fromX, fromY], at) => {
    const [toX, toY] = corners[(at + 1) % corners.length];
    if (fromY > y !== toY > y && x < fromX + ((y - fromY) / (toY - fromY)) * (toX - fromX)) isIn = !isIn;
  });
  return isIn;
}

const LEAST_DRAG = 5; // pixels; less is a click
let hasJustEnclosed = false; // the click that ends a drag must not select anew

function tool() {
  return document.querySelector("#tools :checked").value;
}

function takeTool() {
  networkMap?.map.dragging[tool() === "pan" ? "enable" : "disable"]();
  networkMap?.map.boxZoom.disable(); // Shift adds to the selection instead
  byId("map").classList.toggle("encloses", tool() !== "pan");
  byId("enclosed").hidden = tool() === "pan";
}

/** Follow a drag, and then select all whose middle it encloses. */
function enclose(start) {
  if (!networkMap || tool() === "pan" || start.button || start.target.closest(".leaflet-control")) return;
  const pixel = (event) => Object.values(networkMap.map.mouseEventToContainerPoint(event));
  const track = [pixel(start)];
  const corners = () => {
    const [[left, top], [right, bottom]] = [track[0], track.at(-1)];
    return tool() === "box" ? [[left, top], [right, top], [right, bottom], [left, bottom]] : track;
  };
  const outline = document.querySelector("#outline path");
  const dragging = new AbortController();
  const end = (event) => {
    dragging.abort();
    outline.removeAttribute("d");
    if (event.type === "pointercancel" || track.every(([x, y]) => Math.hypot(x - track[0][0], y - track[0][1]) < LEAST_DRAG)) return;
    const kinds = byId("enclosed").value ? [byId("enclosed").value] : ["pipe", "junction"];
    const polygon = corners();
    select([...scene.ids.keys()].filter((place) => kinds.includes(scene.kinds[place]) && isInside(networkMap.pixelOf(place), polygon)), addsToSelection(event));
    hasJustEnclosed = true;
    setTimeout(() => (hasJustEnclosed = false));
  };
  addEventListener("pointermove", (event) => {
    track.push(pixel(event));
    outline.setAttribute("d", `M${corners().join("L")}Z`);
  }, dragging);
  addEventListener("pointerup", end, dragging);
  addEventListener("pointercancel", end, dragging);
}

function listenToSelecting() {
  byId("tools").addEventListener("change", takeTool);
  byId("map").addEventListener("pointerdown", enclose);
  byId("by-attribute").addEventListener("click", () => {
    if (!["pipes", "junctions", "hydrants"].includes(byId("table-tabs").dataset.open)) openTable("pipes");
    if (!tableView) return;
    tableView.filter.focus();
    tableView.status.textContent = `Type as in "${filterExample(tableView.table) ?? "fails"}", with commas between conditions, and press Enter.`;
  });
  findWith(byId("search"), () => scene, showOnMap);
}
