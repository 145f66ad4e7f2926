// From a value on screen to an entry on the disk. Nothing moves on until the disk has it.

import { app } from "./app.js";
import { askForReason, askWhichValue, shown, warn } from "./dialogs.js";
import { t } from "./strings.js";

let line = Promise.resolve();

/**
 * Run the technician's actions one after another. Digits typed while a reading is being written then go
 * to the next reading, and two quick taps on a choice replace each other and do not conflict.
 */
export function inTurn(action) {
  line = line.then(action).catch((error) => console.error(error));
  return line;
}

/** Whether a write reached the disk. A failure is put in the technician's way. */
export async function written(write) {
  try {
    await write();
  } catch (error) {
    await warn(t("notSavedTitle"), t("notSaved"), String(error?.name ?? error));
    return false;
  }
  app.sync.push();
  return true;
}

export function latest(sheet) {
  return app.queue.sheets.get(sheet.mark) ?? sheet;
}

/** Save one key's value, asking for a reason if it changes a saved number. Resolves to whether it is saved. */
export async function save(sheet, key, value, { replaces = sheet.headIds(key), reason = "" } = {}) {
  if (!sheet.holds(key, value) || sheet.outdated(key) || reason) {
    if (!reason && sheet.needsReason(key, value, replaces)) {
      const field = sheet.fields.get(key);
      const before = replaces.map((id) => shown(field, sheet.byId.get(id)?.value ?? "")).join(" / ");
      reason = await askForReason(t("reasonChange", { label: sheet.label(key), before, after: shown(field, value) }));
      if (!reason) return false;
    }
    if (!(await written(() => app.queue.add(sheet, [{ key, value, replaces, reason }])))) return false;
  }
  return true;
}

/** Take a session off the device, unless anything typed into it is not on the server. */
export async function removeSession(sheet) {
  if (!app.drafts.unsaved(sheet).length && (await app.queue.remove(sheet.mark))) app.drafts.forget(sheet);
}

export async function resolveConflict(sheet, key) {
  const replaces = sheet.headIds(key);
  const chosen = await askWhichValue(sheet, key);
  if (chosen) await save(sheet, key, chosen.value, { replaces, reason: t("reasonChosen") });
}
