// Join the plot of a front to the map and the figures of the chosen design.

const BREAKS = { // by the letters of store/front_analyses.py
  f: ["fails", "#d55e00"], s: ["survives", "#0072b2"], o: ["only route", "#98a0a8"], "?": ["not tried", "#d5dadf"],
};
const MULTIPLES = { "": 1, k: 1e3, m: 1e6 };
const { plane, front } = pageData();
const { choices } = front;
const pipePlaces = choices[0].changes.map(([pipe]) => plane.node_ids.length + pipe);
let chosen = choices.find(({ place }) => place === front.knee);
const scene = new Scene(plane, { pipes: pipesTable() });
const { size, action } = colouringsOf(scene);
const colourings = { size, action, breaks: { label: "Single breaks", make: byBreak } };
const [slider, budget] = [byId("slider"), byId("budget")];

/** Return the chosen design as a table of pipes, which the map and its colourings read. */
function pipesTable() {
  const works = [];
  for (const { changes } of choices.slice(0, choices.indexOf(chosen) + 1)) {
    for (const [pipe, work] of changes) works[pipe] = front.works[work];
  }
  const bores = newColumn("new_size", "Bore", works.map(([bore]) => bore), { unit: front.size_unit, scale: front.size_scale });
  return { places: pipePlaces, columns: [bores, newColumn("action", "Action", works.map(([, done]) => done))] };
}

function byBreak() {
  const letters = pipePlaces.map((_, pipe) => chosen.breaks[pipe] ?? "?").map((letter) => (letter in BREAKS ? letter : null));
  const legend = Object.keys(BREAKS).filter((letter) => letters.includes(letter)).map((letter) => BREAKS[letter]);
  return colouring(scene.tables.pipes, letters, "With this pipe shut", legend, (letter) => BREAKS[letter][1]);
}

function paint() {
  networkMap.colourBy(colourings[byId("colour").value].make());
}

/** Show the design at this position. Any budget is cleared, unless that is what chose it. */
function choose(at, isByBudget = false) {
  chosen = choices[at];
  slider.value = at;
  if (!isByBudget) budget.value = byId("budget-fault").textContent = "";
  byId("cheaper").disabled = at === 0;
  byId("stronger").disabled = at === choices.length - 1;
  const { costs, resiliences } = front;
  const { place } = chosen;
  byId("cost").textContent = money(costs[place], front.currency);
  byId("resilience").textContent = `resilience ${resiliences[place].toFixed(4)}`;
  slider.setAttribute("aria-valuetext", `${byId("cost").textContent}, ${byId("resilience").textContent}`);
  const dearer = costs[0] ? `, for ${(100 * (costs[place] / costs[0] - 1)).toFixed(1)}% more cost` : "";
  const gain = (resiliences[place] - resiliences[0]).toFixed(4);
  byId("against-cheapest").textContent = place ? `That is ${gain} above the cheapest design's${dearer}.` : "This is the cheapest design.";
  byId("breaks").textContent = chosen.break_sentence ?? front.untried;
  const command = front.command.join(chosen.max_cost);
  byId("command").replaceChildren(...command.split(/( )/).map((word) => (word.startsWith("--") ? element("span", {}, word) : word)));
  scene.tables.pipes = pipesTable();
  networkMap.takeBores();
  networkMap.annotate();
  plot.show(place);
  paint();
  showItem();
  showQuantities();
  showBreaks();
}

/** Choose the most resilient design that the typed budget buys. */
function chooseByBudget() {
  const text = budget.value.replace(front.currency, "").toLowerCase().replace(/[$€£₹¥\s_]/g, "");
  const [, digits, multiple] = text.match(/^((?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?)([km]?)$/) ?? [];
  const amount = digits?.replaceAll(",", "") * MULTIPLES[multiple];
  const at = choices.findLastIndex(({ place }) => front.costs[place] <= amount + 0.005);
  const fault = digits ? `The cheapest design costs ${money(front.costs[0], front.currency)}.` : "Write it as 2500000, 2,500,000 or 2.5M.";
  byId("budget-fault").textContent = text && at < 0 ? fault : "";
  if (at >= 0) choose(at, true);
}

function showQuantities() {
  const rows = chosen.quantities;
  const summed = ["pipes", "length", "cost"];
  const columns = front.items.columns.map((column) => {
    const at = summed.indexOf(column.key);
    return { ...column, values: rows.map(([item, ...sums]) => (at < 0 ? column.values[item] : sums[at])) };
  });
  const note = rows.length ? front.items.note : "Nothing is bought.";
  const container = document.querySelector("#quantities div");
  container.replaceChildren(note ? element("p", { class: "quiet" }, note) : "");
  new TableView(container, scene, { ...front.items, columns });
}

function showBreaks() {
  const entries = [["s", "Survives"], ["f", "Fails"]].flatMap(([letter, term]) => {
    const names = pipePlaces.filter((_, pipe) => chosen.breaks[pipe] === letter).map((place) => scene.ids[place]);
    return [element("dt", {}, `${term} (${names.length})`), element("dd", {}, names.join(", ") || "none")];
  });
  const untried = [element("dt", {}, "Not tried"), element("dd", {}, front.untried)];
  document.querySelector("#single-breaks dl").replaceChildren(...(chosen.breaks ? entries : untried));
}

function showItem(place = scene.place) {
  scene.place = place;
  networkMap.select(place === null ? [] : [place]);
  const pipe = pipePlaces.indexOf(place);
  const [bore, done] = scene.tables.pipes.columns.map(({ values }) => values[pipe]);
  const facts = [done, bore && `${bore} ${front.size_unit}`, BREAKS[chosen.breaks[pipe]] && `break: ${BREAKS[chosen.breaks[pipe]][0]}`];
  byId("item").textContent = place === null ? "" : [scene.nameOf(place), ...facts.filter(Boolean)].join(", ");
}

const largestBore = Math.max(...front.works.map(([bore]) => bore ?? 0));
const networkMap = new NetworkMap(byId("map"), byId("legend"), scene, (place) => showItem(place), largestBore);
const plot = new FrontPlot(byId("plot"), front, choose);
setOptions(byId("colour"), Object.entries(colourings).map(([name, { label }]) => [name, label]));
byId("colour").value = front.works.some(([, done]) => isUpgrade(done)) ? "action" : "size";
byId("colour").addEventListener("change", paint);
byId("whole").addEventListener("click", () => networkMap.showAll());
slider.addEventListener("input", () => choose(slider.valueAsNumber));
budget.addEventListener("input", chooseByBudget);
byId("cheaper").addEventListener("click", () => choose(choices.indexOf(chosen) - 1));
byId("stronger").addEventListener("click", () => choose(choices.indexOf(chosen) + 1));
addEventListener("beforeprint", () => byId("printed-map").replaceChildren(networkMap.asSvg()));
choose(choices.indexOf(chosen));
keepControls([byId("colour"), slider, budget]);
