// Read a table's filter. Its terms are comparisons, such as "velocity > 2 m/s", or text that some cell must contain.

const COMPARISONS = {
  "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b,
  "=": (a, b) => a === b, "!=": (a, b) => a !== b,
};
const OTHER_SIGNS = { "≤": "<=", "=<": "<=", "≥": ">=", "=>": ">=", "==": "=", "≠": "!=", "<>": "!=" };
const OTHER_SPELLINGS = { '"': "in", inch: "in", inches: "in", fps: "ft/s", lps: "l/s", cmh: "m3/h", cfs: "ft3/s", feet: "ft" };
const FILTER_EXAMPLES = { difference: "difference > 0", velocity: "velocity > 2", margin: "margin < 5", residual_pressure: "residual < 25" };

class NotUnderstood extends Error {}

/** Return the `rows` that a filter lets through. If it is not understood, those are all, and `fault` says why. */
function filtered(scene, table, text) {
  const rows = [...table.columns[0].values.keys()];
  const terms = text.toLowerCase().split(/,\s|;|\sand\s/).map((term) => term.trim()).filter(Boolean);
  try {
    const tests = terms.map((term) => testOf(scene, table, term, rows));
    return { rows: rows.filter((row) => tests.every((test) => test(row))), fault: "" };
  } catch (error) {
    if (error instanceof NotUnderstood) return { rows, fault: error.message };
    throw error;
  }
}

function filterExample(table) {
  const known = table.columns.find((column) => column.key in FILTER_EXAMPLES);
  const numeric = table.columns.find((column) => column.decimals !== null);
  return known ? FILTER_EXAMPLES[known.key] : numeric && `${numeric.title.toLowerCase()} > 10`;
}

function testOf(scene, table, term, rows) {
  const searched = table.columns.map((column) => scene.valuesOf(column));
  const contains = (row) => searched.some((values) => values[row]?.toLowerCase?.().includes(term));
  if (rows.some(contains)) return contains; // an ID may hold any sign
  const [, name, sign, value] = term.match(/^(.*?)\s*(<=|>=|=<|=>|==|!=|<>|[<>=≤≥≠])\s*(.*)$/) ?? [];
  if (!sign || !name) {
    const example = filterExample(table);
    throw new NotUnderstood(`No cell contains "${term}".${example ? ` To compare figures, write as: ${example}` : ""}`);
  }
  const column = columnNamed(table, name);
  const operator = OTHER_SIGNS[sign] ?? sign;
  const values = scene.valuesOf(column);
  if (column.decimals !== null) {
    const bound = boundIn(column, value);
    return (row) => values[row] !== null && COMPARISONS[operator](asNumber(values[row]), bound);
  }
  if (!operator.match(/^!?=$/)) throw new NotUnderstood(`${column.title} holds text, which can only be compared by = or !=.`);
  if (!values.some((own) => own?.toLowerCase() === value)) {
    const some = [...new Set(values)].filter(Boolean).slice(0, 6).join(", ");
    throw new NotUnderstood(`${column.title} is never "${value}". It has values such as ${some}.`);
  }
  return (row) => COMPARISONS[operator](values[row]?.toLowerCase(), value);
}

/** Return the column with this title, or else the only one whose title has these words. */
function columnNamed(table, name) {
  const words = name.split(/[\s_]+/);
  const exact = table.columns.filter((column) => [column.title, heading(column)].some((own) => own.toLowerCase() === words.join(" ")));
  const fitting = exact.length ? exact : table.columns.filter((column) =>
    words.every((word) => column.title.toLowerCase().split(/[\s,]+/).some((own) => own.startsWith(word))));
  if (fitting.length === 1) return fitting[0];
  const titles = (columns) => columns.map((column) => column.title.toLowerCase());
  if (fitting.length) throw new NotUnderstood(`"${name}" could be ${titles(fitting).join(" or ")}. Write which.`);
  throw new NotUnderstood(`There is no column "${name}". There are: ${titles(table.columns).join(", ")}.`);
}

/** Read a number, which may have the column's own unit before or after it. */
function boundIn(column, text) {
  const [, before, digits, after] = text.replace("−", "-").match(/^([^\d.-]*)(-?[\d.,]*\d)\s*(.*)$/) ?? [];
  const hasThousands = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(digits);
  const bound = Number(hasThousands ? digits.replaceAll(",", "") : digits?.replace(",", "."));
  if (Number.isNaN(bound)) throw new NotUnderstood(`${column.title} holds figures, but "${text}" is none.`);
  const plain = (unit) => unit.toLowerCase().replaceAll(" ", "").replace("³", "3");
  const unit = plain(before + after);
  if (unit && unit !== plain(column.unit) && OTHER_SPELLINGS[unit] !== plain(column.unit)) {
    throw new NotUnderstood(`${column.title} ${column.unit ? `is in ${column.unit}` : "has no unit"}, so "${text}" cannot be compared.`);
  }
  return bound;
}
