// The ways to colour the map. Each gives a title, a legend, and the colour of the places that it has a figure for.

const FAINT = "#c3c9cf";
const VIRIDIS = [[200, 224, 32], [94, 201, 98], [33, 145, 140], [59, 82, 139], [68, 1, 84]]; // less its palest end
const ACTION_COLOURS = { // Okabe and Ito's, which stay distinct under colour blindness
  new: "#0072b2", duplicate: "#d55e00", replace: "#cc79a7", reline: "#009e73",
  keep: "#98a0a8", "not priced": "#e69f00", "not laid": "#e1e5e9",
};
const MOST_SIZES = 14;
const BANDS = 6;

const COLOURINGS = {
  size: { label: "Size", make: bySize },
  action: { label: "Action", make: byAction },
  velocity: { label: "Velocity", make: () => inBands(tables.pipes, "velocity", false) },
  gradient: { label: "Gradient", make: () => inBands(tables.pipes, "gradient", false) },
  pressure: { label: "Pressure", make: () => inBands(tables.junctions, "lowest_pressure", true) },
  margin: { label: "Pressure margin", make: () => inBands(tables.junctions, "margin", true) },
};

/** From light to dark, so that the order shows on a grey printer too. */
function palette(count) {
  return Array.from({ length: count }, (_, at) => {
    const position = (count > 1 ? at / (count - 1) : 0.6) * (VIRIDIS.length - 1);
    const below = Math.min(Math.floor(position), VIRIDIS.length - 2);
    const mixed = VIRIDIS[below].map((part, channel) => part + (position - below) * (VIRIDIS[below + 1][channel] - part));
    return `rgb(${mixed.map(Math.round)})`;
  });
}

function colouring(table, values, title, legend, colourOf) {
  const colours = new Map();
  values.forEach((value, row) => value !== null && colours.set(table.places[row], colourOf(value)));
  return { title, legend, colours };
}

function isUpgrade(action) {
  return ["reline", "replace", "duplicate"].includes(action);
}

function byAction() {
  const actions = columnOf(tables.pipes, "action").values;
  const legend = Object.entries(ACTION_COLOURS).filter(([action]) => actions.includes(action));
  const found = colouring(tables.pipes, actions, "Action", legend, (action) => ACTION_COLOURS[action]);
  const hasKept = actions.includes("keep");
  const isWorkedOn = (_, row) => hasKept && !["keep", "not laid"].includes(actions[row]);
  return { ...found, bold: new Set(tables.pipes.places.filter(isWorkedOn)) }; // or one new main is lost in a town
}

function bySize() {
  const column = columnOf(tables.pipes, "new_size");
  const sizes = [...new Set(column.values)].filter((size) => size !== null).sort((a, b) => a - b);
  if (sizes.length > MOST_SIZES) return inBands(tables.pipes, "new_size", false);
  const colours = palette(sizes.length);
  const legend = sizes.map((size, at) => [String(size), colours[at]]);
  return colouring(tables.pipes, column.values, `Bore (${column.unit})`, legend, (size) => colours[sizes.indexOf(size)]);
}

/** Bands of a round width, over all but the outliers. The darkest holds the worst. */
function inBands(table, key, isLowWorse) {
  const column = columnOf(table, key);
  const values = valuesOf(column);
  const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
  const [low, high] = [0.02, 0.98].map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
  const rough = (high - low) / BANDS || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const width = power * [1, 2, 2.5, 5, 10].find((times) => times * power >= rough);
  const edges = [];
  for (let step = Math.floor(low / width) + 1; step * width < high || !edges.length; step++) {
    edges.push(Number((step * width).toPrecision(10)));
  }
  const colours = palette(edges.length + 1);
  if (isLowWorse) colours.reverse();
  const between = edges.slice(1).map((edge, at) => `${edges[at]} to ${edge}`);
  const legend = [`under ${edges[0]}`, ...between, `${edges.at(-1)} or more`].map((label, at) => [label, colours[at]]);
  const title = Object.keys(column.byCase).length ? `${heading(column)}, ${caseName()}` : heading(column);
  return colouring(table, values, title, legend, (value) => colours[edges.filter((edge) => value >= edge).length]);
}
