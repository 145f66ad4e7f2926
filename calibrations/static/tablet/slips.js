// Likely slips of the finger. They are asked about and never refused: the instrument may really be that far out.

import { negate, shift, toNumber } from "./decimals.js";
import { limitsOf } from "./errors.js";
import { goesBackward, outOfBounds } from "./rules.js";

const SHARE_OF_SPAN = 0.05;
const TIMES_THE_LIMIT = 3;
const SHARE_OF_FIRST_OBSERVATION = 0.5;

function spanOf(values) {
  return values.length ? Math.max(...values) - Math.min(...values) : 0;
}

/** What a reading should be near, and how near: {text, margin}, in the unit that is typed. */
function expectation(sheet, stop) {
  const { step, key } = stop;
  if (stop.role === "observation") return firstObservation(sheet, stop);
  const span = spanOf((sheet.layout.system.range ?? []).map(Number));
  if (step?.ideal == null) return null;
  const limit = step.below_cutoff ? 0 : Math.max(...limitsOf(stop).map((value) => Math.abs(value ?? 0)));
  const margin = Math.max(SHARE_OF_SPAN * span, TIMES_THE_LIMIT * limit);
  if (key === step.indication && step.slope != null) return { text: step.nominal, margin };
  if (step.slope) return { text: step.ideal, margin: margin / Math.abs(step.slope) };
  if (key === step.indication) return { text: step.nominal, margin };
  const ideals = sheet.layout.points.filter((point) => point.ideal != null).map((point) => Number(point.ideal));
  return { text: step.ideal, margin: SHARE_OF_SPAN * spanOf(ideals) };
}

function firstObservation(sheet, { step, key }) {
  const column = step.keys.indexOf(key);
  const others = sheet.fields
    .get(key)
    .section.steps.filter((other) => other !== step && other.nominal === step.nominal);
  const text = others.map((other) => sheet.value(other.keys[column])).find((value) => toNumber(value));
  return text ? { text, margin: SHARE_OF_FIRST_OBSERVATION * Math.abs(toNumber(text)) } : null;
}

/** null for a likely value; else {kind, expected, suggestion}, where kind names the sentence to show. */
export function slipIn(sheet, stop, text) {
  const value = toNumber(text);
  if (outOfBounds(sheet.fields.get(stop.key), value)) return { kind: "slipBounds" };
  if (goesBackward(sheet, stop.key, value)) return { kind: "slipBackward" };

  const expected = expectation(sheet, stop);
  if (!expected?.margin) return null;
  const distance = (candidate) => Math.abs(toNumber(candidate) - toNumber(expected.text));
  if (distance(text) <= expected.margin) return null;

  const candidates = [{ kind: "slipSign", suggestion: negate(text) }];
  // Any number comes near zero if its decimal mark moves far enough, so there a shift explains nothing.
  if (distance("0") > expected.margin) {
    for (const places of [-6, -5, -4, -3, -2, -1, 1, 2, 3]) {
      candidates.push({ kind: "slipDecimal", suggestion: shift(text, places) });
    }
  }
  const likely = candidates.find(({ suggestion }) => distance(suggestion) <= expected.margin);
  return { kind: "slipFar", ...likely, expected: expected.text };
}
