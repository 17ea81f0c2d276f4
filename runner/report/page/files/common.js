// What the map and the runs table share. Users' text enters the page only as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const columns = data.table.columns;
const rowOfRun = new Map(data.table.runs.map((run, row) => [run, row]));

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) node.append(child);
  return node;
}

const element = (tag, attributes = {}, children = []) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, children = []) =>
  filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);

const wholeNumbers = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const smallNumbers = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const levelNumbers = new Intl.NumberFormat("en", { maximumSignificantDigits: 7 });
const figure = (value) => (Math.abs(value) >= 1000 ? wholeNumbers : smallNumbers).format(value);

const clipped = (text, room) => (text.length > room ? `${text.slice(0, room - 1)}…` : text);

// For searching, whatever the case or accents. Unicode does not take these letters apart.
const PLAIN_LETTERS = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ŧ: "t", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
const folded = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter).replace(/\s+/g, " ").trim();

function cellText(column, row) {
  const cell = column.cells[row];
  if (column.labels) return column.labels[cell];
  if (typeof cell === "string") return cell;
  if (column.role === "factor") return cell === null ? "unlimited" : levelNumbers.format(cell);
  return cell === null ? "–" : figure(cell);
}

const withUnit = (text, column) => (column.unitFirst ? column.unit + text : `${text} ${column.unit}`);

// Without scripts, and on paper, every objective's charts show.
if (byId("objectives")) {
  const buttons = [...byId("objectives").querySelectorAll("button")];
  const choose = (chosen) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
    for (const summary of document.querySelectorAll(".of-objective")) {
      summary.classList.toggle("away", summary.dataset.objective !== chosen.dataset.objective);
    }
  };
  for (const button of buttons) button.addEventListener("click", () => choose(button));
  byId("objectives").hidden = false;
  choose(buttons[0]);
}
