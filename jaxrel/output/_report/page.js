// All rows stay in memory, and only the first of those that match are in the page.
const STEP = 50;
const byId = (id) => document.getElementById(id);
const body = byId("batch").tBodies[0];
const filter = document.querySelector("input");
const template = document.createElement("template");
template.innerHTML = byId("rows").textContent;
const rows = [...template.content.querySelectorAll("tr")].map((element) => ({
  element,
  text: [element.title, ...[...element.cells].map((cell) => cell.textContent)].join(" ").toLowerCase(),
}));
let limit = STEP;

function list() {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  const matching = rows.filter((row) => words.every((word) => row.text.includes(word)));
  body.replaceChildren(...matching.slice(0, limit).map((row) => row.element));
  const shown = body.rows.length;
  byId("matches").textContent =
    shown < rows.length ? `${shown} listed, of ${matching.length} that match.` : "";
  byId("more").hidden = shown === matching.length;
  byId("open").hidden = listed().every((model) => model.localName === "section");
}

function listed() {
  return [...body.querySelectorAll("a")].map((link) => byId(link.getAttribute("href").slice(1)));
}

// Numbers come before words and empty cells last, in either direction.
function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  for (const row of rows) {
    const cell = row.element.cells[heading.cellIndex];
    row.words = cell?.colSpan === 1 ? cell.textContent : "";
    row.number = Number(cell?.dataset.value?.replace("inf", "Infinity"));
    row.rank = !Number.isNaN(row.number) ? 0 : row.words ? 1 : 2;
  }
  const { compare } = new Intl.Collator("en", { numeric: true });
  const order = (a, b) => (a.rank ? compare(a.words, b.words) : a.number - b.number || 0);
  rows.sort((a, b) => a.rank - b.rank || sign * order(a, b));
  list();
}

function unfold(model) {
  if (model.localName !== "noscript") return model;
  const section = document.createElement("section");
  section.innerHTML = model.textContent;
  section.id = model.id;
  model.replaceWith(section);
  return section;
}

function openLinked() {
  const model = byId(location.hash.slice(1));
  if (model?.parentNode.localName === "main") unfold(model).scrollIntoView();
}

for (const heading of byId("batch").tHead.rows[0].cells) heading.onclick = () => sortBy(heading);
filter.oninput = () => {
  limit = STEP;
  list();
};
byId("more").onclick = () => {
  limit *= 4;
  list();
};
byId("open").onclick = () => {
  listed().forEach(unfold);
  list();
};
onhashchange = openLinked;
list();
openLinked();
