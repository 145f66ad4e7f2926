// Refusals and questions at their fields, and the list of them beside the result.

import { locate, noteOf } from "./draft.js";

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function button(text, className, act) {
  const made = Object.assign(element("button", className, text), { type: "button" });
  made.addEventListener("click", act);
  return made;
}

function reveal(target) {
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function goTo(target) {
  reveal(target);
  target.scrollIntoView({ block: "center" });
  (target.matches("[data-field]") ? target : target.querySelector("[data-field]"))?.focus({ preventScroll: true });
}

function answer(control, text) {
  control.value = text;
  control.dispatchEvent(new Event("input", { bubbles: true }));
  control.focus();
}

function mark(form, target, fault, index) {
  const message = element("div", fault.choices.length ? "fault question" : "fault", fault.message);
  message.id = `fault-${index}`;
  reveal(target);
  if (target.matches("[data-field]")) {
    target.setAttribute("aria-invalid", "true");
    target.setAttribute("aria-describedby", message.id);
    for (const choice of fault.choices) message.append(button(choice.label, "small", () => answer(target, choice.text)));
    target.closest(".cells").append(message);
  } else if (target.matches("[data-list]")) target.after(message);
  else if (target !== form) target.append(message);
}

// A field that is merely still empty is not shown as wrong until the user asks to save or export (`insist`).
export function showFaults(form, summary, faults, insist = false) {
  for (const old of form.querySelectorAll(".fault")) old.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
  const targets = faults.map((fault) => locate(form, fault.path));
  const items = faults.map((fault, index) => {
    if (insist || !fault.missing) mark(form, targets[index], fault, index);
    const item = element("li", fault.missing ? "to-do" : "wrong", "");
    if (fault.place) item.append(button(fault.place, "link", () => goTo(targets[index])), " ");
    item.append(fault.message);
    return item;
  });
  summary.querySelector("ul").replaceChildren(...items);
  summary.hidden = !items.length;
  if (insist && items.length) goTo(targets[0] === form ? summary : targets[0]);
}

// What the server understood of a row: how many observations, what a standard brought.
export function showNotes(form, notes) {
  for (const note of form.querySelectorAll("[data-note]")) note.textContent = "";
  for (const [path, text] of Object.entries(notes)) {
    const note = noteOf(locate(form, path));
    if (note) note.textContent = text;
  }
}
