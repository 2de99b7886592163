// Compare two variants by cost, by item and on the map. report/engineer/comparison.py gives their data.

const DIFFERENCES = { dearer: "#0072b2", cheaper: "#d55e00", "same cost": "#009e73" };
const FEW_SETTINGS = 8;
const LONGEST_SETTING = 40; // characters
const HALF_A_CENT = 0.005;

class ComparisonView {
  /** `onChange` is called whenever other variants are chosen, and `onSelect` as a TableView calls it. */
  constructor(container, onChange, onSelect) {
    this.onSelect = onSelect;
    const change = () => {
      this.draw();
      onChange();
    };
    this.choosers = ["A", "B"].map((side) => element("select", { "aria-label": `Variant ${side}`, change }));
    this.summary = element("div", { class: "difference", "aria-live": "polite" });
    this.items = element("div");
    const labels = this.choosers.map((chooser, at) => element("label", {}, element("strong", {}, "AB"[at]), " ", chooser));
    container.append(element("div", { class: "tools" }, ...labels), this.summary, this.items);
  }

  /** Take the variants, and choose those at these positions. */
  show(scene, { items, variants, settings }, ...chosen) {
    Object.assign(this, { scene, variants, settings, names: items });
    this.choosers.forEach((chooser, side) => {
      setOptions(chooser, variants.map(({ label }, at) => [at, label]));
      chooser.value = chosen[side];
    });
    this.draw();
  }

  draw() {
    const { scene } = this;
    const [a, b] = this.choosers.map((chooser) => this.variants[chooser.value]);
    const rows = [...this.names.keys()].filter((row) => !isSameWork(a.works[row], b.works[row]));
    const placeOf = new Map(scene.ids.map((id, place) => [`${place < scene.nodeCount} ${id}`, place]));
    const costs = (variant) => rows.map((row) => variant.works[row]?.cost ?? 0);
    const [before, after] = [costs(a), costs(b)];
    const priced = (key, title, values, unit) => newColumn(key, title, values, { unit, decimals: 2, has_total: true });
    const differences = after.map((cost, row) => cost - before[row]);
    const isOneCurrency = a.currency === b.currency;
    this.table = {
      title: "What differs",
      places: rows.map((row) => placeOf.get(`${["tank", "outlet"].includes(this.names[row][0])} ${this.names[row][1]}`) ?? null),
      columns: [
        newColumn("id", "Item", rows.map((row) => this.names[row].join(" "))),
        ...[a, b].map((variant, side) => newColumn("ab"[side], `In ${"AB"[side]}`, rows.map((row) => variant.works[row]?.words ?? null))),
        priced("cost_a", "Cost in A", before, a.currency),
        priced("cost_b", "Cost in B", after, b.currency),
        ...(isOneCurrency ? [priced("difference", "Difference", differences, a.currency)] : []),
      ],
    };
    this.changes = differences.map((own) => (Math.abs(own) < HALF_A_CENT ? "same cost" : own > 0 ? "dearer" : "cheaper"));
    const pipes = rows.filter((row) => this.names[row][0] === "pipe").length;
    const what = [pipes ? counted(pipes, "pipe") : "", rows.length > pipes ? counted(rows.length - pipes, "other item") : ""];
    const differing = rows.length ? `They differ in ${what.filter(Boolean).join(" and ")}.` : "They build the same.";
    this.summary.replaceChildren(
      element("p", {}, element("strong", {}, isOneCurrency ? costDifference(a, b) : "Their currencies differ."), ` ${differing}`),
      ...[a, b].map((variant, side) => element("p", { class: "quiet" }, `${"AB"[side]}: ${costWithTerms(variant)}. ${variant.verdict}`)),
      element("p", { class: "quiet" }, this.differingSettings()));
    this.items.replaceChildren();
    this.view = new TableView(this.items, scene, this.table, this.onSelect);
  }

  differingSettings() {
    const [a, b] = this.choosers.map((chooser) => chooser.value);
    const short = (value) => (value.length > LONGEST_SETTING ? `${value.slice(0, LONGEST_SETTING)}…` : value);
    const words = this.settings.filter(([, values]) => values[a] !== values[b]).map(([key, values]) => `${key}: ${short(values[a])} → ${short(values[b])}`);
    const more = words.length > FEW_SETTINGS ? `; and ${fixed(words.length - FEW_SETTINGS)} more` : "";
    return words.length ? `Their settings differ too. ${words.slice(0, FEW_SETTINGS).join("; ")}${more}.` : "";
  }

  colouring() {
    const legend = Object.entries(DIFFERENCES).filter(([change]) => this.changes.includes(change));
    const title = `${this.choosers[1].selectedOptions[0].text} against ${this.choosers[0].selectedOptions[0].text}`;
    const found = colouring(this.table, this.changes, title, legend, (change) => DIFFERENCES[change]);
    found.colours.delete(null);
    found.legend.push(["no difference", this.scene.plane.colours.faint]);
    return { ...found, bold: new Set(found.colours.keys()) };
  }
}

function isSameWork(a, b) {
  return a && b ? a.key === b.key && Math.abs(a.cost - b.cost) < HALF_A_CENT : a === b;
}

function costDifference(a, b) {
  const more = b.cost - a.cost;
  if (Math.abs(more) < HALF_A_CENT) return "They cost the same.";
  const share = a.cost ? ` (${fixed((100 * Math.abs(more)) / a.cost, 1)}%)` : "";
  return `B costs ${money(Math.abs(more), a.currency)}${share} ${more > 0 ? "more" : "less"} than A.`;
}

function costWithTerms({ cost, currency, terms }) {
  const parts = terms.map(([term, own]) => `${term.toLowerCase()} ${money(own, currency)}`);
  return money(cost, currency) + (parts.length ? ` (${parts.join(" + ")})` : "");
}
