// Say what the design that is shown costs, which limits it breaks, and what the user may not have meant.

const FEW_EDITS = 8;

function countedDeficiencies(count) {
  return `${count} ${count === 1 ? "deficiency" : "deficiencies"}`;
}

function shownVariant() {
  return state.variants.find(({ key }) => key === state.shown);
}

function showFigures() {
  const variant = figures?.isBest ? null : shownVariant();
  const designs = state.variants.filter((own) => own.has_design).map(({ key, label }) => [key, label]);
  const options = figures?.isBest ? [["", "the best design so far"]] : [["", figures?.chosen && !variant ? "the model, with your changes" : "the model as it stands"], ...designs];
  showOptions(byId("showing"), options, variant?.key ?? "");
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
      deficiencies && !isAsConfirmed && !untried ? element("p", {}, `A plan counts these as ${countedDeficiencies(deficiencies)}.`) : "",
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

function showAdvice() {
  for (const container of document.querySelectorAll("[data-advice]")) {
    const isSettled = ({ key }) => key === "upgrade" && shownVariant()?.holds; // a design of new pipes has been accepted
    const advice = (figures?.advice ?? []).filter((own) => ["", own.key].includes(container.dataset.advice) && !isSettled(own));
    redraw(container, advice, () => advice.map(({ text, label, changes }) => element("div", { class: "warnings" },
      element("p", {}, text), element("button", { click: () => act("set-values", { changes }) }, label))));
  }
}
