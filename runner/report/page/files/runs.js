// The runs table. Only one page of it is ever in the document, so 10,000 runs sort as quickly as ten.

const PAGE = 25;
const MOST_CHOICES = 40;
const MOST_PRINTED_FACTORS = 4; // more share one column on paper, to leave room for the figures
const collator = new Intl.Collator("en", { numeric: true });
const filters = new Map();
const isText = (column) => Boolean(column.labels) || column.role === "id";
const factorColumns = columns.filter((column) => column.role === "factor");
let sorted = [...data.table.runs.keys()];
let matching = sorted;
let first = 0;

// A test of a row, from what was typed or chosen for one column.
function filterOf(column, control) {
  const typed = folded(control.value);
  if (!typed) return null;
  if (control.tagName === "SELECT") return (row) => column.cells[row] === Number(typed);
  const [, sign, digits] = typed.replaceAll(",", "").match(/^(<=|>=|<|>|=)?\s*(.*)$/);
  const number = digits ? Number(digits) : NaN;
  if (isText(column) || Number.isNaN(number)) {
    return sign && !digits ? null : (row) => folded(cellText(column, row)).includes(typed);
  }
  return (row) => {
    const cell = valueOf(column, row);
    if (cell === null) return false;
    if (sign === "<" || sign === "<=") return cell < number || (sign === "<=" && cell === number);
    if (sign === ">" || sign === ">=") return cell > number || (sign === ">=" && cell === number);
    return cell === number || Number(cellText(column, row).replaceAll(",", "")) === number;
  };
}

const valueOf = (column, row) => column.cells[row] ?? (column.role === "factor" ? Infinity : null);

const plainText = (text) => folded(text).replace(/(\d),(?=\d{3})/g, "$1").replace(/ ?= ?/g, "=");
let searchable = null; // each column's name and cells as plain text, the longest name first

// Tests of a row. "bridge = closed" asks for that level of that column, and any other word may be in any column.
function searchTests(typed) {
  if (!typed) return [];
  searchable ??= columns
    .filter((column) => isText(column) || column.role === "factor")
    .map((column) => ({ name: plainText(column.name), cells: data.table.runs.map((_, row) => plainText(cellText(column, row))) }))
    .sort((a, b) => b.name.length - a.name.length);
  const named = searchable.find(({ name }) => typed.startsWith(`${name}=`));
  if (!named) {
    const [word] = typed.split(" "), bare = word.replace(/,$/, "");
    return [(row) => searchable.some(({ cells }) => cells[row].includes(bare)), ...searchTests(typed.slice(word.length + 1))];
  }
  const rest = typed.slice(named.name.length + 1);
  const isTyped = (cell) => rest.startsWith(cell) && /^($|[ ,])/.test(rest.slice(cell.length));
  const [level] = named.cells.filter(isTyped).sort((a, b) => b.length - a.length);
  if (level === undefined) return [(row) => named.cells[row].startsWith(rest)];
  return [(row) => named.cells[row] === level, ...searchTests(rest.slice(level.length).replace(/^,? ?(and )?/, ""))];
}

function applyFilters() {
  const tests = [...filters.values(), ...searchTests(plainText(byId("search").value))].filter(Boolean);
  matching = sorted.filter((row) => tests.every((test) => test(row)));
  showPage(0);
}

function sortBy(column, heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const keys = data.table.runs.map((_, row) => (isText(column) ? cellText(column, row) : valueOf(column, row)));
  const plainly = (a, b) => (a > b) - (a < b), compare = column.labels ? collator.compare : plainly;
  // A run with no figure goes last either way.
  sorted = [...sorted].sort((a, b) => (keys[a] === null) - (keys[b] === null) || direction * compare(keys[a], keys[b]));
  applyFilters();
}

function showPage(start) {
  first = start;
  const rows = matching.slice(first, first + PAGE).map((row) => {
    const cells = columns.map((column) => {
      const text = cellText(column, row), kind = column.role === "status" ? text : column.role;
      return element("td", { class: `${kind} ${isText(column) ? "text" : ""}` }, [column.role === "factor" ? clipped(text, 80) : text]);
    });
    const run = data.table.runs[row];
    const button = plans.has(run) ? [element("button", { type: "button", "data-run": run }, ["Map"])] : [];
    const levels = factorColumns.map((column) => `${column.name} = ${cellText(column, row)}`).join(", ");
    return element("tr", {}, [element("td", { class: "text", "data-levels": levels }, button), ...cells]);
  });
  byId("runs-table").tBodies[0].replaceChildren(...rows);
  byId("shown").textContent = rows.length
    ? `${figure(first + 1)}–${figure(first + rows.length)} of ${figure(matching.length)}`
    : "No run matches";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE >= matching.length;
}

function headingOf(column) {
  const button = element("button", { type: "button" }, [column.name, element("small", {}, [column.unit ?? ""])]);
  const kind = `${column.role} ${isText(column) ? "text" : ""}`;
  const heading = element("th", { scope: "col", class: kind, "data-name": column.name, "data-unit": column.unit ?? "" }, [button]);
  button.addEventListener("click", () => sortBy(column, heading));
  return heading;
}

function controlOf(column) {
  const named = { "aria-label": `Filter by ${column.name}` };
  const choices = column.labels?.length <= MOST_CHOICES && column.role !== "message" && column.labels;
  const control = choices
    ? element("select", named, [new Option("all", ""), ...choices.map((label, code) => new Option(clipped(label, 80), code))])
    : element("input", { ...named, type: "search", size: 4, placeholder: "filter" });
  control.addEventListener("input", () => {
    filters.set(column, filterOf(column, control));
    applyFilters();
  });
  return element("td", {}, [control]);
}

byId("runs-table").classList.toggle("many-factors", factorColumns.length > MOST_PRINTED_FACTORS);
byId("runs-table").tHead.append(element("tr", {}, [element("td", { class: "text", "data-levels": "levels" }), ...columns.map(headingOf)]));
if (sorted.length > 1) {
  byId("runs-table").tHead.append(element("tr", { class: "filters" }, [element("td"), ...columns.map(controlOf)]));
}
byId("search").addEventListener("input", applyFilters);
byId("previous").addEventListener("click", () => showPage(first - PAGE));
byId("next").addEventListener("click", () => showPage(first + PAGE));
showPage(0);
