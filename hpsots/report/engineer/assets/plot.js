// Plot a front, as SVG in the pixels of its container.

const MARGINS = { left: 54, right: 16, top: 14, bottom: 40 };
const INK = "#1b1f23";
const FRONT = "#0072b2";
const BASELINE = "#d55e00";
const MOST_DOTS = 1000; // more would merge into the line, and slow the slider
const LOWEST_BASELINE = 0.5; // of the front's own range below it; a weaker baseline stays at the edge

/** Return about so many round values, from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough);
  const found = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) found.push(Number((at * step).toPrecision(12)));
  return found;
}

function padded(low, high) {
  const margin = 0.04 * (high - low) || 0.05 * Math.abs(high) || 0.5;
  return [low - margin, high + margin];
}

class FrontPlot {
  constructor(container, front, onChoose) {
    this.container = container;
    this.front = front;
    const { costs, resiliences, baseline } = front;
    const [weakest, strongest] = [resiliences[0], resiliences.at(-1)];
    const floor = weakest - LOWEST_BASELINE * (strongest - weakest || 1);
    this.baseline = baseline && [baseline.cost, Math.max(baseline.resilience ?? floor, floor)];
    this.isBaselineBelow = baseline && this.baseline[1] === floor;
    const [cost, resilience] = this.baseline ?? [costs[0], weakest];
    this.costRange = padded(Math.min(costs[0], cost), Math.max(costs.at(-1), cost));
    this.resilienceRange = padded(Math.min(weakest, resilience), Math.max(strongest, resilience));
    container.addEventListener("click", (event) => onChoose(this.nearest(event)));
    new ResizeObserver(() => container.clientWidth !== this.width && this.draw()).observe(container);
  }

  pixel(cost, resilience) {
    const share = (value, [low, high]) => (value - low) / (high - low);
    const x = MARGINS.left + share(cost, this.costRange) * (this.width - MARGINS.left - MARGINS.right);
    const y = MARGINS.top + (1 - share(resilience, this.resilienceRange)) * (this.height - MARGINS.top - MARGINS.bottom);
    return [Number(x.toFixed(1)), Number(y.toFixed(1))];
  }

  pixelOf(place) {
    return this.pixel(this.front.costs[place], this.front.resiliences[place]);
  }

  /** Return the index of the choice that is nearest to a click. */
  nearest(event) {
    const box = this.container.getBoundingClientRect();
    const distances = this.front.choices.map(({ place }) => {
      const [x, y] = this.pixelOf(place);
      return Math.hypot(x + box.left - event.clientX, y + box.top - event.clientY);
    });
    return distances.indexOf(Math.min(...distances));
  }

  show(place) {
    this.chosen = place;
    this.draw();
  }

  draw() {
    const { front } = this;
    this.width = this.container.clientWidth;
    this.height = Math.round(Math.min(Math.max(0.55 * this.width, 250), 420));
    const circle = (place, look) => {
      const [cx, cy] = this.pixelOf(place);
      return element("circle", { cx, cy, ...look });
    };
    const steps = front.costs.map((_, place) => this.pixelOf(place)).map(([x, y], at) => (at ? `H${x}V${y}` : `M${x} ${y}`));
    this.container.replaceChildren(element(
      "svg", { viewBox: `0 0 ${this.width} ${this.height}`, role: "img", "aria-label": "Resilience against cost" },
      ...this.axes(),
      element("path", { d: steps.join(""), fill: "none", stroke: FRONT, "stroke-width": 1 }),
      ...(front.choices.length > MOST_DOTS ? [] : front.choices).map(({ place }) => circle(place, { r: front.choices.length > 60 ? 2.2 : 3.5, fill: FRONT, class: "choice" })),
      circle(this.chosen, { r: 9, fill: "none", stroke: SELECTED, "stroke-width": 4, id: "chosen-mark" }),
      front.costs.length > 2 ? this.mark("knee", "knee", this.pixelOf(front.knee), "M0 -6L6 0L0 6L-6 0Z", INK, true) : "",
      this.baseline ? this.baselineMark() : "",
    ));
  }

  baselineMark() {
    const holds = this.front.baseline.holds;
    const label = `drawn${holds === false ? ", breaks a limit" : ""}${this.isBaselineBelow ? ", below the plot" : ""}`;
    const shape = this.isBaselineBelow ? "M-6 -5H6L0 6Z" : "M-5 -5H5V5H-5Z";
    return this.mark("baseline", label, this.pixel(...this.baseline), shape, BASELINE, holds);
  }

  /** Return a mark. Its label goes below and to the right, where the front is not, unless that leaves the plot. */
  mark(kind, label, [x, y], d, colour, isFilled) {
    const isLeft = x + 7 * label.length + 14 > this.width;
    const isLow = y + 20 > this.height - MARGINS.bottom;
    const at = { x: isLeft ? -11 : 11, y: isLow ? 4 : 17, "text-anchor": isLeft ? "end" : "start" };
    return element("g", { transform: `translate(${x} ${y})`, class: `mark ${kind}` },
      element("path", { d, fill: isFilled ? colour : "#fff", stroke: colour, "stroke-width": 2 }),
      element("text", { ...at, fill: colour, "font-weight": 600 }, label));
  }

  axes() {
    const [left, bottom] = this.pixel(this.costRange[0], this.resilienceRange[0]);
    const [right, top] = this.pixel(this.costRange[1], this.resilienceRange[1]);
    const line = (d, stroke = "#e6e6e6") => element("path", { d, stroke, fill: "none" });
    const text = (content, look) => element("text", { fill: "#50575e", "text-anchor": "middle", ...look }, content);
    const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 6 });
    const currency = this.front.currency;
    return [
      ...ticks(...this.costRange, this.width / 90).filter((cost) => cost >= 0).flatMap((cost) => {
        const [x] = this.pixel(cost, 0);
        return [line(`M${x} ${top}V${bottom}`), text(brief.format(cost), { x, y: bottom + 16 })];
      }),
      ...ticks(...this.resilienceRange, this.height / 45).flatMap((resilience) => {
        const [, y] = this.pixel(0, resilience);
        return [line(`M${left} ${y}H${right}`), text(String(resilience), { x: left - 5, y: y + 4, "text-anchor": "end" })];
      }),
      line(`M${left} ${top}V${bottom}H${right}`, "#8a939b"),
      text(currency ? `Cost (${currency})` : "Cost", { x: (left + right) / 2, y: this.height - 6 }),
      text("Resilience", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }),
    ];
  }
}
