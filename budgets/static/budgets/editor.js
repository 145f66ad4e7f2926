// The budget editor and calculator: ties the form's events to the preview, saving and export.

import { addRow, fieldOf, linkLabels, listOf, read, scopeOf, showWhatApplies, write } from "./draft.js";
import { forget, keep, kept } from "./keeping.js";
import { Preview } from "./preview.js";
import { download, post, words } from "./server.js";

const form = document.querySelector("[data-editor]");
const restored = document.getElementById("restored");
const opening = JSON.parse(document.getElementById("editor-draft").textContent);
const preview = new Preview(form);
let unkept = false;

function changed(pause) {
  unkept = !keep(form, read(form));
  preview.changed(pause);
}

function add(button) {
  const row = addRow(listOf(scopeOf(button), button.dataset.add));
  row.querySelector("[data-field]").focus();
  changed(0);
}

function remove(button) {
  const row = button.closest("[data-row]");
  const list = row.parentElement;
  const next = row.nextElementSibling;
  const undo = Object.assign(document.createElement("button"), { type: "button", className: "link undo", textContent: words.undo });
  undo.addEventListener("click", () => {
    list.insertBefore(row, next?.parentElement === list ? next : null);
    undo.remove();
    changed(0);
  });
  form.querySelector(".undo")?.remove();
  row.remove();
  list.after(undo);
  undo.focus();
  changed(0);
}

function startOver() {
  forget(form);
  write(form, opening);
  restored.hidden = true;
  preview.changed(0);
}

// Saving answers with an address to go to, exporting with a file, and either with faults.
async function send(button) {
  const response = await post(form, button.dataset.send, read(form));
  if (response.headers.has("Content-Disposition")) return download(response);
  const answer = await response.json();
  if (answer.faults) return preview.refuse(answer.faults, true);
  forget(form);
  unkept = false;
  location.assign(answer.location);
}

async function open(picker) {
  const upload = new FormData();
  upload.append("file", picker.files[0]);
  picker.value = "";
  const answer = await (await post(form, picker.dataset.open, upload)).json();
  if (answer.faults) return preview.refuse(answer.faults, true);
  write(form, answer.draft);
  Object.assign(document.getElementById("opened"), { textContent: answer.notice, hidden: !answer.notice });
  changed(0);
}

// The calculator's budget goes on in the template editor, where repeated observations are what a session reads.
function carry(button) {
  const draft = read(form);
  for (const input of draft.inputs) input.observed = input.estimate === "observations" ? "yes" : "";
  if (!keep(form, { ...draft, name: draft.title, title: "" }, button.dataset.carry)) throw new Error(words.noStorage);
  location.assign(button.dataset.carry);
}

function takeUnitOfStandard(select) {
  const unit = fieldOf(scopeOf(select), "unit");
  unit.value ||= select.selectedOptions[0].dataset.unit ?? "";
}

async function busy(control, work) {
  control.disabled = true;
  try {
    await work(control);
  } catch (error) {
    preview.fail(error);
  }
  control.disabled = false;
}

form.addEventListener("input", ({ target }) => {
  if (!target.matches("[data-field]")) return;
  if (target.dataset.field === "standard") takeUnitOfStandard(target);
  showWhatApplies(scopeOf(target));
  changed();
});
form.addEventListener("change", ({ target }) => {
  if (target.matches("[data-open]") && target.files.length) busy(target, open);
});
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  if ("add" in button.dataset) add(button);
  else if ("remove" in button.dataset) remove(button);
  else if ("startOver" in button.dataset) startOver();
  else if ("send" in button.dataset) busy(button, send);
  else if ("carry" in button.dataset) busy(button, carry);
  else if ("run" in button.dataset) busy(button, () => preview.run(button.dataset.run));
});
window.addEventListener("beforeunload", (event) => unkept && event.preventDefault());

const earlier = kept(form);
linkLabels(form);
write(form, earlier ?? opening);
restored.hidden = !earlier;
form.inert = false; // Anything typed before this point would have been overwritten.
preview.changed(0);
