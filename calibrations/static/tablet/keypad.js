import { app } from "./app.js";
import { MOST_CHARACTERS } from "./decimals.js";
import { button, h } from "./dom.js";
import { icon } from "./icons.js";
import { decimalMark, figure, t } from "./strings.js";
import { hint, press, replaceText } from "./typing.js";

function key(name, face, { label, style, disabled }) {
  return button(
    {
      class: ["key", style],
      "data-press": name,
      "aria-label": label,
      disabled,
      // The focus stays on the display, so that a keyboard's Enter saves and does not repeat this key.
      onpointerdown: (event) => event.preventDefault(),
      onclick: () => press(name),
    },
    face,
  );
}

function display(sheet, stop) {
  const field = stop && sheet.fields.get(stop.key);
  const text = (stop && app.drafts.get(sheet, stop.key)?.text) ?? "";
  return h(
    "div",
    { class: ["display", text.length > 10 && "long"] },
    h("input", {
      id: "reading",
      "aria-label": field?.label ?? t("sectionDone"),
      "data-field": stop?.key,
      // The device's own keyboard would cover the screen, and often has no minus key.
      inputmode: "none",
      autocomplete: "off",
      maxlength: MOST_CHARACTERS,
      readonly: !stop || !sheet.editable,
      value: figure(text),
      placeholder: stop ? figure(sheet.effective(stop.key)) : "",
      oninput: (event) => replaceText(event.target.value),
    }),
    h("span", { class: "unit" }, field?.unit),
  );
}

function enterLabel(sheet, stop) {
  if (!stop) return "next";
  return sheet.required(stop.key) || sheet.effective(stop.key) || app.drafts.get(sheet, stop.key) ? "enter" : "skip";
}

export function keypad(sheet, stop) {
  // Live even with no stop, so that digits typed straight after "Next" reach the next section whole.
  const disabled = !sheet.editable;
  const digits = (row) => [...row].map((digit) => key(digit, digit, { disabled }));
  return h(
    "div",
    { class: ["pad", !stop && "idle"] },
    display(sheet, stop),
    h("p", { class: "hint", role: "alert" }, hint),
    h(
      "div",
      { class: "keys", role: "group", "aria-label": t("keypad") },
      digits("789"),
      key("Backspace", icon("erase"), { label: t("erase"), style: "aid", disabled }),
      digits("456"),
      key("Delete", "C", { label: t("eraseAll"), style: "aid", disabled }),
      digits("123"),
      key("Enter", t(enterLabel(sheet, stop)), { style: "enter", disabled }),
      key("-", "−", { label: t("minus"), style: "aid", disabled }),
      digits("0"),
      key(".", decimalMark(), { label: t("decimalMark"), style: "aid", disabled }),
    ),
  );
}
