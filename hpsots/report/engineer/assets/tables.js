// Show tables that sort and filter, a page of rows at a time.

const MOST_ROWS_PRINTED = 2000; // some thirty pages
const naturalOrder = new Intl.Collator("en", { numeric: true }).compare; // P2 before P10

class TableView {
  static rowsPerPage = 200;

  /** `tools` are further controls, to stand beside the filter. */
  constructor(container, scene, table, onSelect = null, ...tools) {
    this.scene = scene;
    this.table = table;
    this.onSelect = onSelect;
    this.columns = table.columns.filter((column) => !column.is_detail);
    this.count = table.columns[0].values.length;
    this.sort = null;
    this.first = 0;
    this.isScrolled = false;

    const example = filterExample(table);
    this.filter = element("input", {
      type: "search",
      placeholder: example ? `Filter: any text, or ${example}` : "Filter",
      "aria-label": `Filter the table ${table.title}`,
      input: () => this.update(),
    });
    this.fault = element("p", { class: "fault", role: "alert" });
    this.status = element("span", { class: "quiet", role: "status" });
    this.earlier = element("button", { click: () => this.turn(-TableView.rowsPerPage) }, "Previous");
    this.later = element("button", { click: () => this.turn(TableView.rowsPerPage) }, "Next");
    this.headings = this.columns.map((column) =>
      element("th", { scope: "col", class: cellClass(column) }, element("button", { click: () => this.sortBy(column) }, heading(column))));
    this.body = element("tbody", { click: (event) => this.choose(event), keydown: (event) => this.move(event) });
    this.foot = element("tfoot");
    const head = element("thead", {}, element("tr", {}, ...this.headings));
    this.scroller = element("div", { class: "scroll", scroll: () => (this.isScrolled = true) }, element("table", { "aria-label": table.title }, head, this.body, this.foot));
    this.hasCases = hasCases(table);
    const controls = element("div", { class: "tools" }, this.filter, ...tools, this.earlier, this.later, this.status);
    controls.hidden = this.count < 3 && !tools.length;
    if (this.count) container.append(controls, this.fault, this.scroller);
    this.update();
  }

  /** Take the filter, the order and the page of an earlier view of the same items. */
  takeOver(earlier) {
    this.filter.value = earlier.filter.value;
    const column = this.columns.find(({ key }) => key === earlier.sort?.column.key);
    if (column) this.sortBy(column, earlier.sort.sign);
    else this.update();
    if (earlier.first < this.rows.length) this.turn(earlier.first);
  }

  sortBy(column, sign = this.sort?.column === column ? -this.sort.sign : 1) {
    this.sort = { column, sign };
    this.headings.forEach((cell, at) => {
      if (this.columns[at] === column) cell.setAttribute("aria-sort", this.sort.sign > 0 ? "ascending" : "descending");
      else cell.removeAttribute("aria-sort");
    });
    this.update();
  }

  /** Filter and sort anew. What is missing always comes last. */
  update() {
    const { rows, fault } = filtered(this.scene, this.table, this.filter.value);
    this.rows = rows;
    this.fault.textContent = fault && `Not filtered. ${fault}`;
    this.filter.setAttribute("aria-invalid", Boolean(fault));
    if (this.sort) {
      const { column, sign } = this.sort;
      const values = this.scene.valuesOf(column);
      const compare = column.decimals === null ? naturalOrder : (a, b) => asNumber(a) - asNumber(b);
      this.rows.sort((a, b) =>
        values[a] === null || values[b] === null ? (values[a] === null) - (values[b] === null) : sign * compare(values[a], values[b]));
    }
    this.turn(-Infinity);
  }

  turn(rows) {
    this.first = Math.max(0, this.first + rows);
    this.draw();
    if (this.isScrolled) this.scroller.scrollTop = 0; // which makes the browser lay the page out at once
  }

  draw(first = this.first, most = TableView.rowsPerPage) {
    const page = this.rows.slice(first, first + most);
    this.body.replaceChildren(...page.map((row) => this.row(row)));
    this.body.querySelector("button")?.setAttribute("tabindex", 0); // one stop per table; arrow keys reach the rest
    this.earlier.hidden = this.later.hidden = this.rows.length <= TableView.rowsPerPage;
    this.earlier.disabled = first === 0;
    this.later.disabled = first + most >= this.rows.length;

    const parts = [];
    if (page.length < this.rows.length) parts.push(`Rows ${fixed(first + 1)} to ${fixed(first + page.length)} of ${fixed(this.rows.length)}.`);
    if (page.length < this.rows.length && most === MOST_ROWS_PRINTED) parts.push("The workbook has them all.");
    if (this.rows.length < this.count) parts.unshift(`${fixed(this.rows.length)} of ${fixed(this.count)} match "${this.filter.value}".`);
    else if (page.length === this.count) parts.push(`${counted(this.count, "row")}.`);
    if (this.hasCases) parts.push(`Showing ${this.scene.case === null ? "the " : ""}${this.scene.caseName()}.`);
    this.status.textContent = parts.join(" ");

    const total = (column) => (column.has_total ? shown(column, this.rows.reduce((sum, row) => sum + column.values[row], 0)) : "");
    const totals = this.columns.map((column, at) => element("td", { class: cellClass(column) }, at ? total(column) : "Total"));
    if (this.columns.some((column) => column.has_total)) this.foot.replaceChildren(element("tr", {}, ...totals));
  }

  row(row) {
    const place = this.table.places[row] ?? null;
    const cells = this.columns.map((column, at) => {
      const text = shown(column, this.scene.valuesOf(column)[row]);
      const content = at === 0 && place !== null ? element("button", { class: "link", tabindex: -1 }, text) : text;
      return element("td", { class: cellClass(column, text) }, content);
    });
    return element("tr", { "data-place": place, "aria-selected": place === null ? null : place === this.scene.place }, ...cells);
  }

  choose(event) {
    const row = event.target.closest("tr[data-place]");
    if (row && getSelection().isCollapsed) this.onSelect(Number(row.dataset.place), row.querySelector("button"));
  }

  move(event) {
    const row = event.target.closest("tr");
    const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
    if (next) {
      event.preventDefault();
      next.querySelector("button")?.focus();
    }
  }

  /** Mark a place's row, and bring it into view within the table, without moving the page. */
  select(place) {
    const position = this.rows.findIndex((row) => this.table.places[row] === place);
    const first = position - (position % TableView.rowsPerPage);
    if (position >= 0 && first !== this.first) this.turn(first - this.first);
    for (const row of this.body.querySelectorAll("tr[data-place]")) {
      const isSelected = Number(row.dataset.place) === place;
      row.setAttribute("aria-selected", isSelected);
      const { scrollTop, clientHeight } = this.scroller;
      if (isSelected && Math.abs(row.offsetTop - scrollTop - clientHeight / 2) > clientHeight / 3) {
        this.scroller.scrollTop = row.offsetTop - clientHeight / 2;
      }
    }
  }
}

function hasCases(table) {
  return table.columns.some((column) => Object.keys(column.by_case).length);
}

/** Short text stays on one line, and a sentence wraps. On paper, even a long word may. */
function cellClass(column, text = "") {
  if (column.decimals !== null) return "n";
  if (text.length <= 16) return "tiny";
  return `${text.length > 45 ? "long" : "short"}${/\S{12}/.test(text) ? " breakable" : ""}`;
}
