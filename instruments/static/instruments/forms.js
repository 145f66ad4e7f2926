// Rows that can be added, a grid that takes a paste, and the kind of pressure shown only for a pressure.

const CELLS = "td input";
/** A set's own part, and not that of a set in one of its rows. */
const own = (set, selector) => set.querySelector(`:scope > ${selector}`);

/** How many rows a set can have. One with no template has only those that it came with. */
const capacity = (set) => Number(own(set, own(set, "template") ? "[name$=MAX_NUM_FORMS]" : "[name$=TOTAL_FORMS]").value);

/** Append an empty row to a set, and return it; null once the set is full. */
function addRow(set) {
  const total = own(set, "[name$=TOTAL_FORMS]");
  if (Number(total.value) >= capacity(set)) return null;
  const body = set.querySelector("[data-row-list]");
  const prefix = total.name.replace("TOTAL_FORMS", "");
  body.insertAdjacentHTML("beforeend", own(set, "template").innerHTML.replaceAll(`${prefix}__prefix__`, prefix + total.value));
  total.value = Number(total.value) + 1;
  return body.lastElementChild;
}

/** The cells of what a spreadsheet or a PDF's table put on the clipboard, without blank lines or a row of headings. */
function cellsOf(text) {
  const lines = text.split(/\r\n|\r|\n/).filter((line) => line.trim());
  const separator = text.includes("\t") ? "\t" : text.includes(";") ? ";" : / +/;
  const cells = lines.map((line) => (separator === "\t" ? line : line.trim()).split(separator).map((cell) => cell.trim()));
  const isHeading = (row) => row.every((cell) => !/^[-+−–±]?[\d.,]*\d/.test(cell));
  return cells.length > 1 && isHeading(cells[0]) ? cells.slice(1) : cells;
}

function paste(event, grid) {
  const cells = cellsOf(event.clipboardData.getData("text/plain"));
  if (cells.length < 2 && (cells[0]?.length ?? 0) < 2) return;
  event.preventDefault();
  let row = event.target.closest("tr");
  const inputs = [...row.querySelectorAll(CELLS)];
  const column = inputs.indexOf(event.target);
  const room = capacity(grid) - row.sectionRowIndex;
  // Part of a table is worse than none of it: the rest would be missed.
  const fits = cells.length <= room && cells.every((line) => line.slice(inputs.length - column).every((cell) => !cell));
  grid.querySelector("[data-does-not-fit]").hidden = fits;
  if (!fits) return;
  for (const line of cells) {
    row ??= addRow(grid);
    const targets = [...row.querySelectorAll(CELLS)].slice(column, column + line.length);
    targets.forEach((input, index) => (input.value = line[index]));
    row = row.nextElementSibling;
  }
}

/** Enter goes down the column, as in a spreadsheet, and never sends a half-typed certificate. */
function moveDown(event, grid) {
  event.preventDefault();
  const row = event.target.closest("tr");
  const column = [...row.querySelectorAll(CELLS)].indexOf(event.target);
  (row.nextElementSibling ?? addRow(grid))?.querySelectorAll(CELLS)[column].focus();
}

/** Each function has its own units, whose names begin as that of its kind of pressure does. */
async function showKindOfPressure(select) {
  const prefix = select.name.replace("pressure_kind", "");
  const units = ["unit", "input_unit"].map((name) => ["unit", select.form.elements[prefix + name]?.value ?? ""]);
  const query = String(new URLSearchParams(units));
  if (query === select.dataset.asked) return;
  select.dataset.asked = query;
  // With no answer the field stays in sight, which is the safe side.
  const answer = await fetch(`${select.dataset.ifPressure}?${query}`).then((reply) => reply.json()).catch(() => null);
  const field = select.closest(".field");
  const applies = !answer || answer.pressure || !units[0][1] || field.classList.contains("invalid");
  if (query === select.dataset.asked) field.hidden = !applies;
}

/** Open what the choice has made necessary: a switch's set point, a bath's stability. */
function unfold({ name, value, form }) {
  const setPoints = form.querySelector("[data-set-points]");
  if (name === "display" && value === "switch" && setPoints) {
    setPoints.open = true;
    if (!setPoints.querySelector(".row")) addRow(setPoints.querySelector(".rows"));
  }
  const folded = name === "kind" && ["bath", "auxiliary"].includes(value) && form.elements.stability?.closest("details");
  if (folded) folded.open = true;
}

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-add-row]")) return;
  const row = addRow(target.closest(".rows"));
  row?.dispatchEvent(new Event("change", { bubbles: true }));
  row?.querySelector("input").focus();
});
document.addEventListener("paste", (event) => {
  const grid = event.target.closest?.("[data-grid]");
  if (grid && event.target.matches("td input")) paste(event, grid);
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  if (event.target.matches("[data-grid] td input")) moveDown(event, event.target.closest("[data-grid]"));
  if (event.target.matches(".chooser-search")) event.preventDefault();
});
document.addEventListener("change", ({ target }) => {
  if (target.matches("select")) unfold(target);
  follow();
});

function nameTheColumn(select) {
  for (const heading of document.querySelectorAll("[data-gives]")) heading.hidden = heading.dataset.gives !== select.value;
}

function follow() {
  document.querySelectorAll("[data-if-pressure]").forEach(showKindOfPressure);
  document.querySelectorAll("select[name=gives]").forEach(nameTheColumn);
}

follow();
