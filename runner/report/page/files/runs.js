// The runs table. Only one page of it is ever in the document, so 10,000 runs sort as quickly as ten.

const PAGE = 25;
const MOST_CHOICES = 40;
const collator = new Intl.Collator("en", { numeric: true });
const filters = new Map();
const isText = (column) => Boolean(column.labels) || column.role === "id";
let sorted = [...data.table.runs.keys()];
let matching = sorted;
let first = 0;

// A test of a row, from what was typed or chosen for one column.
function filterOf(column, control) {
  const typed = control.value.trim().toLowerCase();
  if (!typed) return null;
  if (control.tagName === "SELECT") return (row) => column.cells[row] === Number(typed);
  const [, sign, digits] = typed.replaceAll(",", "").match(/^(<=|>=|<|>|=)?\s*(.*)$/);
  const number = digits ? Number(digits) : NaN;
  if (isText(column) || Number.isNaN(number)) {
    return sign && !digits ? null : (row) => cellText(column, row).toLowerCase().includes(typed);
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

let searchable = null;
function applyFilters() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length && !searchable) {
    const searched = columns.filter((column) => isText(column) || column.role === "factor");
    searchable = data.table.runs.map((_, row) => searched.map((column) => cellText(column, row)).join(" ").toLowerCase());
  }
  const tests = [...filters.values()].filter(Boolean);
  matching = sorted.filter((row) => tests.every((test) => test(row)) && words.every((word) => searchable[row].includes(word)));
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
      return element("td", { class: `${kind} ${isText(column) ? "text" : ""}` }, [text]);
    });
    const run = data.table.runs[row];
    const button = plans.has(run) ? [element("button", { type: "button", "data-run": run }, ["Map"])] : [];
    return element("tr", {}, [element("td", { class: "text" }, button), ...cells]);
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
  const heading = element("th", { scope: "col", class: isText(column) ? "text" : "" }, [button]);
  button.addEventListener("click", () => sortBy(column, heading));
  return heading;
}

function controlOf(column) {
  const named = { "aria-label": `Filter by ${column.name}` };
  const choices = column.labels?.length <= MOST_CHOICES && column.role !== "message" && column.labels;
  const control = choices
    ? element("select", named, [new Option("all", ""), ...choices.map((label, code) => new Option(label, code))])
    : element("input", { ...named, type: "search", size: 4, placeholder: "filter" });
  control.addEventListener("input", () => {
    filters.set(column, filterOf(column, control));
    applyFilters();
  });
  return element("td", {}, [control]);
}

byId("runs-table").tHead.append(element("tr", {}, [element("td"), ...columns.map(headingOf)]));
if (sorted.length > 1) {
  byId("runs-table").tHead.append(element("tr", { class: "filters" }, [element("td"), ...columns.map(controlOf)]));
}
byId("search").addEventListener("input", applyFilters);
byId("previous").addEventListener("click", () => showPage(first - PAGE));
byId("next").addEventListener("click", () => showPage(first + PAGE));
showPage(0);
