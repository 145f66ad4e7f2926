// The server's rules for submission that go beyond "required", so that a technician meets them while still on
// site. calibrations/sheet/checks.py has the last word.

import { toNumber } from "./decimals.js";
import { errorAt } from "./errors.js";

export const FIRST_DAY = "date:first";
export const LAST_DAY = "date:last";
export const ADJUSTED = "adjustment:made";
export const ADJUSTMENT = "adjustment:description";
export const NO_AS_FOUND = "adjustment:as_found_impossible";

/** Whether an answer elsewhere on the sheet makes this optional field a required one. */
export function calledFor(sheet, field) {
  const { key, required_if: when, required_unless: unless, required_with: partner } = field;
  if (when) return when.keys.some((other) => sheet.value(other) === when.value);
  if (unless) return !unless.every((other) => sheet.filled(other));
  if (partner) return sheet.filled(partner);
  if (key === ADJUSTMENT) return sheet.value(ADJUSTED) === "yes";
  return key === ADJUSTED && sheet.layout.sections.some((section) => section.outcome && hasFailed(sheet, section));
}

/** By the technician's answer or, with none, by a reading that decides it. */
function hasFailed(sheet, { outcome, judged }) {
  if (sheet.value(outcome)) return sheet.value(outcome) === "fail";
  return judged.some((key) => errorAt(sheet, sheet.fields.get(key).stop)?.within === false);
}

export function outOfBounds(field, value) {
  return (field.min != null && value < Number(field.min)) || (field.max != null && value > Number(field.max));
}

/** Whether a time from a stopwatch lies before one of the times that it should follow. */
export function goesBackward(sheet, key, value) {
  const { section } = sheet.fields.get(key);
  if (!section.stopwatch) return false;
  const earlier = section.fields.slice(
    0,
    section.fields.findIndex((field) => field.key === key),
  );
  return earlier.some((field) => toNumber(sheet.value(field.key)) > value);
}

function* contradictions(sheet) {
  if (sheet.value(LAST_DAY) && sheet.value(LAST_DAY) < sheet.value(FIRST_DAY)) yield { key: LAST_DAY, kind: "ruleDays" };
  if (sheet.value(ADJUSTED) !== "yes") {
    const spokenOf = sheet.begunAsLeft.size || sheet.filled(ADJUSTMENT) || sheet.filled(NO_AS_FOUND);
    if (spokenOf) yield { key: ADJUSTED, kind: "ruleAdjusted" };
  } else if (!sheet.sections.some(({ stage }) => stage === "as_left")) {
    yield { key: ADJUSTED, kind: "ruleFunctions" };
  }
  const isComplete = ({ fields }) => fields.every((field) => !field.required || sheet.filled(field.key));
  if (sheet.filled(NO_AS_FOUND) && runsAsFound(sheet).some(isComplete)) yield { key: NO_AS_FOUND, kind: "ruleAsFound" };
}

/** Each function's first section as found. */
export function runsAsFound(sheet) {
  const asFound = sheet.layout.sections.filter(({ stage }) => stage === "as_found");
  return asFound.filter((section, index) => !index || section.function?.id !== asFound[index - 1].function?.id);
}

/** Each is {key, kind}, where kind names the sentence to show. */
export function brokenRules(sheet) {
  const numbers = sheet.sections.flatMap((section) => section.fields).filter((field) => field.kind === "number");
  const invalid = numbers
    .filter(({ key }) => sheet.value(key))
    .map((field) => {
      const value = toNumber(sheet.value(field.key));
      if (value === null) return { key: field.key, kind: "notANumber" };
      if (outOfBounds(field, value)) return { key: field.key, kind: "slipBounds" };
      return goesBackward(sheet, field.key, value) && { key: field.key, kind: "slipBackward" };
    });
  return [...invalid.filter(Boolean), ...contradictions(sheet)];
}
