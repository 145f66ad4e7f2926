// Conveniences for the desk's field sheet, which also works without them.
import { errorOf, isWithin } from "../tablet/approximation.js";
import { keepUnsaved } from "./unsaved.js";

const form = document.getElementById("sheet");
const stops = JSON.parse(document.getElementById("stops").textContent);
const inOrder = [...form.querySelectorAll("[data-order]")].sort((a, b) => a.dataset.order - b.dataset.order);
const shown = new Intl.NumberFormat(document.documentElement.lang, {
  maximumSignificantDigits: 3,
  signDisplay: "exceptZero",
  useGrouping: false,
});
let unsaved = keepUnsaved(form, document.getElementById("restored")) || "unsaved" in form.dataset;

/** What a field holds, or else its default; NaN if that is no number. */
function number(key) {
  const field = form.elements[key];
  const text = field ? field.value.trim() || field.placeholder : form.querySelector(`[data-key="${key}"]`)?.textContent;
  return text ? Number(text.replace(",", ".").replace("−", "-")) : NaN;
}

/** A first look at one reading's error. It has no uncertainty, so it is never a verdict. */
function showError({ key, error: line }) {
  const cell = form.querySelector(`[data-error="${key}"]`);
  if (!cell || !line) return;
  const error = Number(errorOf(line, number).toFixed(9));
  const unit = line.unit === cell.dataset.unit ? "" : ` ${line.unit}`; // not the one that heads the column
  const beyond = Number.isFinite(error) && isWithin(line, error) === false;
  cell.textContent = Number.isFinite(error) ? (beyond ? "▲ " : "") + shown.format(error) + unit : "";
  if (line.span && Number.isFinite(error)) {
    const textContent = `${shown.format((100 * error) / line.span)}\u00a0% ${form.dataset.ofSpan}`;
    cell.append(Object.assign(document.createElement("span"), { className: "hint", textContent }));
  }
  cell.title = beyond ? form.dataset.beyond : "";
  cell.classList.toggle("beyond", beyond);
}

form.addEventListener("input", ({ target }) => {
  unsaved = true;
  stops.filter(({ error }) => error?.terms.some(({ key }) => key === target.name)).forEach(showError);
  if (target.name === "adjustment:made" && target.value === "yes") {
    for (const section of form.querySelectorAll("[data-stage=as_left]:not([data-optional])")) section.open = true;
  }
});

// Enter follows the procedure, up the points and then down, and never sends the form by accident.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input.number")) return;
  event.preventDefault();
  const ownReading = stops.find(({ set }) => set?.key === event.target.name);
  const later = inOrder.slice(inOrder.indexOf(event.target) + 1);
  const next = ownReading ? form.elements[ownReading.key] : later.find((field) => field.closest("details").open);
  next?.focus();
  next?.select();
});

for (const button of form.querySelectorAll("[data-all-ok]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    for (const radio of button.closest("details").querySelectorAll("[data-usual]")) radio.click();
  });
}

for (const button of form.querySelectorAll("[data-day]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const field = form.elements["date:first"];
    field.value = button.dataset.day;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  });
}

form.addEventListener("submit", () => (unsaved = false));
form.addEventListener("discarded", () => {
  unsaved = false;
  stops.forEach(showError);
});
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
stops.forEach(showError);
