// Likely slips of the finger. They are asked about and never refused: the instrument may really be that far out.

import { negate, shift, toNumber } from "./decimals.js";
import { goesBackward, outOfBounds } from "./rules.js";

const SHARE_OF_THE_FIRST = 0.5;

/** What a value should be near, and how near: {value, margin}, in the unit that is typed. */
function expectation(sheet, { near, like = [] }) {
  const value = like.map((key) => sheet.value(key)).find((text) => toNumber(text));
  return value ? { value, margin: SHARE_OF_THE_FIRST * Math.abs(toNumber(value)) } : near;
}

/** null for a likely value; else {kind, expected, suggestion}, where kind names the sentence to show. */
export function slipIn(sheet, stop, text) {
  const value = toNumber(text);
  if (outOfBounds(sheet.fields.get(stop.key), value)) return { kind: "slipBounds" };
  if (goesBackward(sheet, stop.key, value)) return { kind: "slipBackward" };

  const expected = expectation(sheet, stop);
  if (!expected?.margin) return null;
  const distance = (candidate) => Math.abs(toNumber(candidate) - toNumber(expected.value));
  if (distance(text) <= expected.margin) return null;

  const candidates = [{ kind: "slipSign", suggestion: negate(text) }];
  // Any number comes near zero if its decimal mark moves far enough, so there a shift explains nothing.
  if (distance("0") > expected.margin) {
    for (const places of [-6, -5, -4, -3, -2, -1, 1, 2, 3]) {
      candidates.push({ kind: "slipDecimal", suggestion: shift(text, places) });
    }
  }
  const likely = candidates.find(({ suggestion }) => distance(suggestion) <= expected.margin);
  return { kind: "slipFar", ...likely, expected: expected.value };
}
