// The fields that are not numbers: choices as rows of large buttons, days, and free text.

import { app } from "./app.js";
import { changeDay } from "./day.js";
import { shown } from "./dialogs.js";
import { button, h } from "./dom.js";
import { icon } from "./icons.js";
import { inTurn, latest, resolveConflict, save } from "./saving.js";
import { t } from "./strings.js";

const MOST_TEXT_CHARACTERS = 4000;

function choose(sheet, key, value) {
  return inTurn(() => save(latest(sheet), key, value));
}

function saveText(sheet, key) {
  return inTurn(async () => {
    const draft = app.drafts.get(sheet, key);
    if (!draft || !(await save(latest(sheet), key, draft.text.trim(), { replaces: draft.replaces }))) return;
    // Typing may have gone on during the write. That text then follows the entry just made.
    const { text } = app.drafts.get(sheet, key) ?? draft;
    app.drafts.drop(sheet, key);
    if (text !== draft.text) app.drafts.type(latest(sheet), key, text);
    app.draw();
  });
}

/** Text needs no Enter: whatever was typed is saved on leaving the box or the screen, or at the next start. */
export function saveAllText() {
  for (const sheet of app.queue.sheets.values()) {
    for (const { key, kind } of sheet.fields.values()) {
      if (kind === "text" && app.drafts.get(sheet, key)) saveText(sheet, key);
    }
  }
}

function choiceField(sheet, { key, label, choices, help }) {
  const option = ({ value, label: text }) => {
    const chosen = sheet.value(key) === value;
    return button(
      {
        "aria-pressed": chosen,
        "data-value": value,
        disabled: !sheet.editable,
        onclick: () => choose(sheet, key, value),
      },
      chosen && icon("good"),
      text,
    );
  };
  return h(
    "div",
    { class: "field choice", role: "group", "aria-label": label, "data-key": key },
    h("p", {}, h("strong", {}, label), help && h("small", {}, help)),
    h("div", { class: "choices" }, choices.map(option)),
  );
}

function textField(sheet, { key, label, help }) {
  return h(
    "div",
    { class: "field", "data-key": key },
    h(
      "label",
      { for: key },
      h("strong", {}, label, sheet.required(key) && ` (${t("required")})`),
      help && h("small", {}, help),
    ),
    h("textarea", {
      id: key,
      rows: key === "notes" ? 8 : 2,
      maxlength: MOST_TEXT_CHARACTERS,
      readonly: !sheet.editable,
      value: app.drafts.get(sheet, key)?.text ?? sheet.value(key),
      oninput: (event) => app.drafts.type(latest(sheet), key, event.target.value),
      onchange: () => saveText(sheet, key),
    }),
  );
}

function dateField(sheet, field) {
  const { key, label, help } = field;
  const onclick = () => inTurn(() => changeDay(latest(sheet), field));
  return h(
    "div",
    { class: "field choice", role: "group", "aria-label": label, "data-key": key },
    h("p", {}, h("strong", {}, label), help && h("small", {}, help)),
    button({ disabled: !sheet.editable, onclick }, sheet.value(key) ? shown(field, sheet.value(key)) : t("choose")),
  );
}

function conflictField(sheet, { key, label }) {
  return h(
    "div",
    { class: "field choice" },
    h("p", {}, h("strong", {}, label)),
    button(
      { class: "warning", disabled: !sheet.editable, onclick: () => inTurn(() => resolveConflict(latest(sheet), key)) },
      icon("warning"),
      t("conflictTitle"),
    ),
  );
}

/** One tap for the usual answers, where everything is sound. It leaves any answer already given. */
function allSound(sheet, section) {
  const usual = section.fields.filter((field) => field.usual);
  if (usual.length < 2) return null;
  const open = () => usual.filter(({ key }) => !latest(sheet).filled(key));
  const onclick = () => open().forEach((field) => choose(sheet, field.key, field.usual));
  return button({ onclick, disabled: !sheet.editable || !open().length }, icon("good"), t("allSound"));
}

export function fields(sheet, section) {
  const others = section.fields.filter((field) => field.kind !== "number");
  const draw = (field) => {
    if (sheet.conflicted(field.key) && !app.drafts.get(sheet, field.key)) return conflictField(sheet, field);
    return ({ choice: choiceField, date: dateField }[field.kind] ?? textField)(sheet, field);
  };
  return h("div", { class: "fields" }, allSound(sheet, section), others.map(draw));
}
