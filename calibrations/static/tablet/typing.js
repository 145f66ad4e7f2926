// What the keys do, on the screen's keypad and on a keyboard alike.

import { app, currentSection, currentSheet, go, goToSection } from "./app.js";
import { confirmDay } from "./day.js";
import { afterKey, tidy } from "./decimals.js";
import { askAboutSlip, dialogIsOpen } from "./dialogs.js";
import { firstRequired, neighbour, nextOpen, stopsOf } from "./order.js";
import { inTurn, latest, resolveConflict, save } from "./saving.js";
import { slipIn } from "./slips.js";
import { t } from "./strings.js";

const THROUGH = "through";

/** A word under the display about the last key, such as Enter with nothing typed. */
export let hint = "";
// Raised when a value is not saved after all, so that keys pressed behind it are dropped and not joined to it.
let interruptions = 0;

/** The stop that the keypad is on; null when the section has all its numbers. */
export function currentStop(sheet, section) {
  const stops = stopsOf(section);
  const key = app.drafts.get(sheet, `at/${section.id}`);
  if (key === THROUGH) return firstRequired(sheet, stops);
  return stops.find((stop) => stop.key === key) ?? nextOpen(sheet, stops);
}

export function moveTo(sheet, section, key) {
  hint = "";
  app.drafts.set(sheet, `at/${section.id}`, key);
  app.draw();
  // Where the grid scrolls by itself, keep the cell in hand in sight.
  const side = document.querySelector(".side");
  if (side && side.scrollHeight > side.clientHeight)
    side.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

/** Show a key wherever it is on the sheet. */
export function visit(sheet, key) {
  const { section, kind } = sheet.fields.get(key);
  if (kind === "number") app.drafts.set(sheet, `at/${section.id}`, key);
  go(sheet.mark, section.id);
}

export function select(key) {
  return inTurn(async () => {
    const sheet = currentSheet();
    if (sheet.conflicted(key) && sheet.editable) return resolveConflict(sheet, key);
    moveTo(sheet, currentSection(), key);
    scrollTo(0, 0);
    document.getElementById("reading")?.focus({ preventScroll: true });
  });
}

export function clearValue(key) {
  return inTurn(async () => {
    const sheet = currentSheet();
    if (await save(sheet, key, "")) app.drafts.drop(sheet, key);
    app.draw();
  });
}

async function enter(sheet, section, stop) {
  const draft = app.drafts.get(sheet, stop.key);
  const field = sheet.fields.get(stop.key);
  if (draft) {
    let value = tidy(draft.text);
    if (value === null) return refuse("notANumber");
    const slip = !sheet.holds(stop.key, value) && slipIn(sheet, stop, value);
    if (slip) value = await askAboutSlip(slip, value, field.unit);
    const dated = value !== null && (await confirmDay(latest(sheet), stop.key));
    const saved = dated && (await save(latest(sheet), stop.key, value, { replaces: draft.replaces }));
    if (saved || value === null) app.drafts.drop(sheet, stop.key);
    if (!saved) return refuse();
    app.drafts.set(sheet, `last/${section.id}`, stop.of ?? stop.key);
  } else if (sheet.required(stop.key) && !sheet.filled(stop.key)) {
    // A glove often taps twice. The second Enter must not skip a reading.
    return refuse("typeFirst");
  }
  const now = latest(sheet);
  const unread = stop.of && !now.filled(stop.of);
  moveTo(now, section, unread ? stop.of : (nextOpen(now, stopsOf(section), stop.key)?.key ?? THROUGH));
}

function refuse(why) {
  if (why !== "typeFirst") interruptions += 1;
  hint = why ? t(why) : "";
  app.draw();
}

function type(sheet, section, stop, text) {
  if (text) app.drafts.type(sheet, stop.key, text);
  else app.drafts.drop(sheet, stop.key);
  moveTo(sheet, section, stop.key);
}

/** Run `action` on the stop that is current once the keys before it have had their effect. */
function atStop(action) {
  const before = interruptions;
  return inTurn(() => {
    const [sheet, section] = [currentSheet(), currentSection()];
    if (before !== interruptions || !section || !sheet.editable) return null;
    return action(sheet, section, currentStop(sheet, section));
  });
}

export function press(key) {
  return atStop((sheet, section, stop) => {
    if (key === "ArrowUp" || key === "ArrowDown") {
      return moveTo(sheet, section, neighbour(stopsOf(section), stop?.key, key === "ArrowUp" ? -1 : 1).key);
    }
    if (key === "Enter" && stop) return enter(sheet, section, stop);
    if (key === "Enter") {
      const { done, total } = sheet.progress(section);
      return done < total ? refuse("answerFirst") : goToSection(1);
    }
    return stop && type(sheet, section, stop, afterKey(app.drafts.get(sheet, stop.key)?.text ?? "", key));
  });
}

/** Text that arrives whole, from the clipboard or an input method. */
export function replaceText(text) {
  const plain = text.trim().replace("−", "-").replace(",", ".");
  return atStop((sheet, section, stop) => stop && type(sheet, section, stop, plain));
}

export function onKeyDown(event) {
  if (!document.getElementById("reading") || dialogIsOpen() || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("textarea, input:not(#reading)")) return;
  const key = { ",": ".", Decimal: ".", Escape: "Delete" }[event.key] ?? event.key;
  if (key === "Enter" && event.target.closest("button, a")) return;
  if (!/^([\d.-]|Enter|Backspace|Delete|ArrowUp|ArrowDown)$/.test(key)) return;
  event.preventDefault();
  if (key === "Enter" && event.repeat) return;
  document.getElementById("reading").focus({ preventScroll: true });
  press(key);
}
