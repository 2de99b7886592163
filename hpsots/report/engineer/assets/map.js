// Draw the map: with Leaflet on the screen, and as SVG on paper.

const SYMBOLS = { // paths in a square from −10 to 10
  reservoir: "M-9 -6H9L5 7H-5Z",
  tank: "M-7 -8H7V8H-7ZM-7 -2H7",
  pump: "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0 -16 0M-3 -5L6 0L-3 5Z",
  valve: "M-8 -5L8 5V-5L-8 5Z",
};
const MOST_LABELS = 320; // with more items than this in view, the map is not close enough for IDs
const MOST_SYMBOLS = 400; // each is an element of the page, and thousands would slow panning
const FEW_WORKS = 25; // so few are drawn wide, or a short pipe is lost in a town
const SELECTED = "#ffb000";
const CLEARANCE = 30; // pixels between an item and whatever covers the map

function middleOf(route) {
  const lengths = route.slice(1).map(([x, y], at) => Math.hypot(x - route[at][0], y - route[at][1]));
  let left = lengths.reduce((sum, length) => sum + length) / 2;
  let at = 0;
  while (at < lengths.length - 1 && left > lengths[at]) left -= lengths[at++];
  return route[at].map((from, axis) => from + (left / (lengths[at] || 1)) * (route[at + 1][axis] - from));
}

function hasFewWorks(colouring, thickness) {
  return thickness < 1 && colouring.bold?.size <= FEW_WORKS;
}

function latLng([x, y]) {
  return [y, x];
}

function symbolPath(kind, transform = null) {
  return element("path", { d: SYMBOLS[kind], fill: "#fff", stroke: "#1b1f23", "stroke-width": 1.6, transform });
}

function symbol(kind) {
  return element("svg", { viewBox: "-10 -10 20 20", width: 18, height: 18, "aria-hidden": true }, symbolPath(kind));
}

/** Return a line's dashes, which tell its colour in grey too; null for a solid line. */
function dashesOf(plane, colour, width) {
  return plane.dashes[colour]?.map((length) => (length * Math.max(width, 2)).toFixed(1)).join(" ") ?? null;
}

/** Return a legend's sample of a colour. What fails is a ring, so that it stands out in grey too. */
function swatch(plane, colour, isOfNodes) {
  const ring = colour === plane.colours.failing ? { r: 4, fill: "#fff", stroke: colour, "stroke-width": 3 } : {};
  const line = { d: "M2 0H28", stroke: colour, "stroke-width": 4, "stroke-linecap": "round", "stroke-dasharray": dashesOf(plane, colour, 4) };
  const sample = isOfNodes ? element("circle", { cx: 6, r: 5.5, fill: colour, ...ring }) : element("path", line);
  const width = isOfNodes ? 12 : 30;
  return element("svg", { viewBox: `0 -6 ${width} 12`, width, height: 12, "aria-hidden": true }, sample);
}

function legendOf({ plane, kinds, critical, nodeCount }, colouring) {
  const entry = (...parts) => element("span", {}, ...parts);
  const ring = element("circle", { r: 7, fill: "none", stroke: plane.colours.critical, "stroke-width": 2 });
  const [ofNodes, ofLinks] = [new Set(), new Set()];
  colouring.colours.forEach((colour, place) => (place < nodeCount ? ofNodes : ofLinks).add(colour));
  return [
    element("strong", {}, colouring.title),
    ...colouring.legend.map(([label, colour]) => entry(swatch(plane, colour, ofNodes.has(colour) || (ofNodes.size && !ofLinks.size)), label)),
    element("span", { class: "break" }),
    ...Object.keys(SYMBOLS).filter((kind) => kinds.includes(kind)).map((kind) => entry(symbol(kind), kind)),
    critical === null ? "" : entry(element("svg", { viewBox: "-9 -9 18 18", width: 16 }, ring), "critical junction"),
    plane.is_computed ? entry("The model lacks coordinates, so some or all positions are made up.") : "",
  ];
}

class NetworkMap {
  /** `onSelect` gets a place and its click. The thickest line stands for `largestBore`, or else for the largest laid. */
  constructor(container, legend, scene, onSelect, largestBore = 0) {
    const { plane, critical } = scene;
    this.legend = legend;
    this.scene = scene;
    this.largestBore = largestBore;
    this.onSelect = onSelect;
    this.routes = plane.link_nodes.map(([start, end], link) => [plane.points[start], ...plane.bends[link], plane.points[end]]);
    this.centres = plane.points.concat(this.routes.map(middleOf));
    this.bounds = L.latLngBounds(plane.points.map(latLng));
    this.map = L.map(container, {
      crs: L.CRS.Simple, minZoom: -4, maxZoom: 11, zoomSnap: 0, attributionControl: false,
      renderer: L.canvas({ tolerance: 5, padding: 0.3 }),
    });
    this.showAll();
    this.wholeZoom = this.map.getZoom();
    this.takeBores();

    const lines = this.routes.map((route) => L.polyline(route.map(latLng)));
    const dots = plane.points.map((point) => L.circleMarker(latLng(point), { stroke: false, fillOpacity: 1 }));
    this.layers = dots.concat(lines);
    this.layers.forEach((layer, place) => layer.on("click", (event) => onSelect(place, event)));
    this.painted = []; // per place, the look that its layer has
    this.drawing = L.layerGroup(lines.concat(dots)); // dots last, so that they lie on top
    this.overlay = L.layerGroup().addTo(this.map);
    this.highlight = L.layerGroup().addTo(this.map);
    this.map.createPane("beneath").style.zIndex = 350; // so that a selection does not hide its colours
    this.marks = L.svg({ pane: "beneath" });
    if (critical !== null) {
      const ring = { radius: 10, color: plane.colours.critical, weight: 2, fill: false, interactive: false, renderer: this.marks };
      L.circleMarker(latLng(this.centres[critical]), ring).addTo(this.map);
    }
    this.map.on("moveend", () => this.annotate());
    this.map.on("zoomend", () => this.colouring && this.thickness() !== this.paintedThickness && this.paint());
    this.annotate();
  }

  /** Read the bores, which set the widths of the lines, from the table of pipes. */
  takeBores() {
    const { pipes } = this.scene.tables;
    const bores = columnOf(pipes, "new_size").values;
    const largest = bores.reduce((most, bore) => Math.max(most, bore ?? 0), this.largestBore) || 1;
    this.shares = new Map(bores.map((bore, row) => [pipes.places[row], bore / largest]));
  }

  showAll() {
    this.map.fitBounds(this.bounds, { paddingTopLeft: [54, 46], paddingBottomRight: [80, 24], animate: false });
  }

  /** Follow a change in the container's size. If the whole network was in view, it stays so. */
  fitToContainer() {
    const showedAll = this.view.contains(this.bounds);
    this.map.invalidateSize();
    if (showedAll) this.showAll();
  }

  /** Lines are thinner where many are in view. It goes in steps, since each change repaints them all. */
  thickness(zoom = this.map.getZoom()) {
    const roomy = (16 / Math.sqrt(this.routes.length)) * 2 ** (zoom - this.wholeZoom);
    return roomy > 1 ? 1 : roomy > 0.3 ? 0.65 : 0.4;
  }

  /** Return a place's colour, and its size in pixels: a node's radius, or a link's width. */
  look(place, thickness, colouring = this.colouring) {
    const { plane, kinds, nodeCount } = this.scene;
    const colour = colouring.colours.get(place);
    if (place < nodeCount) return { colour: colour ?? "#59626b", size: thickness * (colour ? 6 : colouring.bold?.size ? 1.8 : 2.5) };
    if (!this.shares.has(place)) return { colour: plane.colours.device, size: 1.5 };
    if (kinds[place] === "duplicate" && !this.shares.get(place)) return { colour: "transparent", size: 0 };
    if (colouring.bold?.has(place)) return { colour, size: hasFewWorks(colouring, thickness) ? 9 : 2 + 3 * thickness };
    return { colour: colour ?? plane.colours.faint, size: thickness * (colouring.bold?.size ? 2.5 : 2 + 4 * this.shares.get(place)) };
  }

  /** Take a new colouring, and show its legend. */
  colourBy(colouring) {
    this.colouring = colouring;
    this.legend.replaceChildren(...legendOf(this.scene, colouring));
    this.paint();
  }

  paint() {
    const { plane, nodeCount } = this.scene;
    this.paintedThickness = this.thickness();
    this.layers.forEach((layer, place) => {
      const { colour, size } = this.look(place, this.paintedThickness);
      if (this.painted[place] === `${colour} ${size}`) return;
      this.painted[place] = `${colour} ${size}`;
      const fails = colour === plane.colours.failing;
      const dot = { stroke: fails, color: colour, weight: 0.6 * size, fillColor: fails ? "#fff" : colour, radius: size };
      layer.setStyle(place < nodeCount ? dot : { color: colour, weight: size, dashArray: dashesOf(plane, colour, size) });
    });
    this.drawing.addTo(this.map);
    if (hasFewWorks(this.colouring, this.paintedThickness)) this.colouring.bold.forEach((place) => this.layers[place]?.bringToFront());
    this.colouring.colours.forEach((colour, place) => colour === plane.colours.failing && this.layers[place]?.bringToFront());
  }

  /** A pipe's ID lies on its line. Any other stands beside its dot or symbol. */
  isLabelledAside(place) {
    return place < this.scene.nodeCount || this.scene.kinds[place] in SYMBOLS;
  }

  /** Return the places whose IDs fit without covering each other, given each one's position in pixels. */
  labelled(places, pixelOf) {
    if (places.length > MOST_LABELS) return [];
    const { ids, kinds, critical } = this.scene;
    const taken = [];
    const rank = (place) => (place === critical || kinds[place] in SYMBOLS ? 0 : 1);
    return [...places].sort((a, b) => rank(a) - rank(b)).filter((place) => {
      const [x, y] = pixelOf(place);
      const width = 6.5 * ids[place].length + 4;
      const box = this.isLabelledAside(place) ? [x - 4, y - 17, x + 8 + width, y + 3] : [x - width / 2, y + 4, x + width / 2, y + 16];
      const isFree = taken.every((other) => box[0] > other[2] || box[2] < other[0] || box[1] > other[3] || box[3] < other[1]);
      if (isFree) taken.push(box);
      return isFree;
    });
  }

  /** Return where a place is in the map's container, in pixels. */
  pixelOf(place) {
    const { x, y } = this.map.latLngToContainerPoint(latLng(this.centres[place]));
    return [x, y];
  }

  /** Add the symbols and IDs of what is in view. */
  annotate() {
    const { ids, kinds } = this.scene;
    const view = (this.view = this.map.getBounds());
    const [west, south, east, north] = [view.getWest(), view.getSouth(), view.getEast(), view.getNorth()];
    const inView = [...this.centres.keys()].filter((place) => {
      const [x, y] = this.centres[place];
      return west < x && x < east && south < y && y < north && (kinds[place] !== "duplicate" || this.shares.get(place));
    });
    this.overlay.clearLayers();
    const add = (place, icon, interactive) =>
      L.marker(latLng(this.centres[place]), { icon: L.divIcon(icon), keyboard: false, interactive }).addTo(this.overlay);
    for (const place of inView.filter((place) => kinds[place] in SYMBOLS).slice(0, MOST_SYMBOLS)) {
      const icon = { html: symbol(kinds[place]), className: `symbol ${kinds[place]}`, iconSize: [18, 18] };
      add(place, icon, true).on("click", (event) => this.onSelect(place, event));
    }
    for (const place of this.labelled(inView, (own) => this.pixelOf(own))) {
      const className = `id-label of-${this.isLabelledAside(place) ? "node" : "link"}`;
      add(place, { html: element("span", {}, ids[place]), className, iconSize: [0, 0] }, false);
    }
  }

  /** Mark these places as selected. Two paths hold them all, so that thousands cost little more than one. */
  select(places) {
    const { nodeCount } = this.scene;
    this.highlight.clearLayers();
    const look = { color: SELECTED, opacity: 0.8, interactive: false, fill: false, renderer: this.marks, smoothFactor: 0 };
    const scale = places.length > MOST_LABELS ? 0.5 : 1;
    const lines = places.filter((place) => place >= nodeCount).map((place) => this.routes[place - nodeCount].map(latLng));
    const dots = places.filter((place) => place < nodeCount).map((place) => [latLng(this.centres[place]), latLng(this.centres[place])]);
    L.polyline(lines, { ...look, weight: 14 * scale }).addTo(this.highlight);
    L.polyline(dots, { ...look, weight: Math.max(24 * scale, 16), noClip: true }).addTo(this.highlight);
  }

  /** Zoom to a place, near enough for IDs. So many pixels at the right of the map may be `covered`. */
  goTo(place, covered = 0) {
    const [x, y] = this.centres[place];
    const distances = this.centres.map((centre) => Math.max(Math.abs(centre[0] - x), Math.abs(centre[1] - y)));
    const reach = Float64Array.from(distances).sort()[Math.min(40, distances.length - 1)];
    const around = [[x - reach, y - reach], [x + reach, y + reach], ...(this.routes[place - this.scene.nodeCount] ?? [])];
    this.map.fitBounds(around.map(latLng), { paddingBottomRight: [covered, 0], animate: false });
  }

  /** Pan until a clicked point is clear of so many pixels at the right, and the whole of its link if that fits. */
  uncover(place, clicked, covered) {
    const padding = { paddingTopLeft: [CLEARANCE, 0], paddingBottomRight: [covered + CLEARANCE, 0], animate: false };
    const eastmost = Math.max(clicked.lng, ...(this.routes[place - this.scene.nodeCount] ?? []).map(([x]) => x));
    this.map.panInside([clicked.lat, eastmost], padding).panInside(clicked, padding);
  }

  /** Return the whole network as SVG, in lines that stay sharp on paper. */
  asSvg(colouring = this.colouring) {
    const { plane, ids, kinds, critical, nodeCount } = this.scene;
    const { centres, routes } = this;
    const side = 640;
    const [west, north] = [this.bounds.getWest(), this.bounds.getNorth()];
    const [wide, high] = [this.bounds.getEast() - west, north - this.bounds.getSouth()];
    const scale = side / (Math.max(wide, high) || 1);
    const pixel = ([x, y]) => [(x - west) * scale, (north - y) * scale].map((value) => Number(value.toFixed(1)));
    const thickness = this.thickness(this.wholeZoom);
    const strokes = new Map(); // one path for all that look alike
    const places = [...centres.keys()];
    for (const place of [...places.slice(nodeCount), ...places.slice(0, nodeCount)]) {
      const { colour, size } = this.look(place, thickness, colouring);
      const key = place < nodeCount ? `${colour};${(2 * size).toFixed(1)};dots` : `${colour};${size.toFixed(1)}`;
      const points = place < nodeCount ? [centres[place], centres[place]] : routes[place - nodeCount];
      strokes.set(key, `${strokes.get(key) ?? ""}M${points.map(pixel).join("L")}`);
    }
    const svg = element("svg", { viewBox: `-45 -25 ${wide * scale + 110} ${high * scale + 50}`, "font-size": 10 });
    const isFailing = ([key]) => key.startsWith(plane.colours.failing);
    for (const [key, d] of [...strokes].sort((a, b) => isFailing(a) - isFailing(b))) {
      const [stroke, width, dots] = key.split(";");
      const path = { d, stroke, "stroke-width": width, "stroke-linecap": "round", fill: "none" };
      svg.append(element("path", { ...path, "stroke-dasharray": dots ? null : dashesOf(plane, stroke, width) }));
      if (dots && isFailing([key])) svg.append(element("path", { ...path, stroke: "#fff", "stroke-width": width / 2 }));
    }
    for (const place of places.filter((place) => kinds[place] in SYMBOLS)) {
      svg.append(symbolPath(kinds[place], `translate(${pixel(centres[place])}) scale(${0.4 + thickness / 2})`));
    }
    if (critical !== null) {
      const [cx, cy] = pixel(centres[critical]);
      svg.append(element("circle", { cx, cy, r: 9, fill: "none", stroke: plane.colours.critical, "stroke-width": 2 }));
    }
    for (const place of this.labelled(places, (own) => pixel(centres[own]))) {
      const [x, y] = pixel(centres[place]);
      const at = this.isLabelledAside(place) ? { x: x + 8, y: y - 7 } : { x, y: y + 13, "text-anchor": "middle", "font-style": "italic" };
      svg.append(element("text", { ...at, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" }, ids[place]));
    }
    return svg;
  }

  /** Return the whole network as SVG in a colouring, and its legend. */
  asFigure(colouring) {
    return [this.asSvg(colouring), element("div", { class: "legend" }, ...legendOf(this.scene, colouring))];
  }
}
