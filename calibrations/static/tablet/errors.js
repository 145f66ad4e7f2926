// A first look at a reading's error, on a straight line through the ideal point. No uncertainty, so no verdict.

import { departure, errorOf, frameOf } from "./approximation.js";
import { decimalsOf, toNumber } from "./decimals.js";
import { figure } from "./strings.js";

function rawError(sheet, { step, role, key }) {
  if (frameOf(step)?.slope == null) return null;
  const number = (name) => toNumber(sheet.effective(name));
  const isSwitch = role === "up" || role === "down";
  const reference = number(isSwitch ? key : step.reference);
  const indication = isSwitch ? 0 : number(step.indication);
  if (reference === null || indication === null) return null;
  return isSwitch ? departure(step, reference) : errorOf(step, number);
}

/** Whether this is where a switch lets go again. That lies off its set point by design, and is no error. */
export function resets({ step, role }) {
  return (role === "down" && step.direction === "high") || (role === "up" && step.direction === "low");
}

/** [low, high] as numbers, either of them null. A switch is judged only in the direction in which it acts. */
export function limitsOf(stop) {
  const limits = resets(stop) ? null : frameOf(stop.step)?.limits;
  return [toNumber(limits?.[0]), toNumber(limits?.[1])];
}

/** {value, text, unit, within} for a stop that has its reading, else null. `within` is null where there is no limit. */
export function errorAt(sheet, stop) {
  const value = rawError(sheet, stop);
  if (value === null || sheet.outdated(stop.key)) return null;
  const [low, high] = limitsOf(stop);
  const decimals = Math.min(decimalsFor(sheet, stop), 12);
  // The figure that is shown is the one compared, so the words never contradict it.
  const shown = Number(value.toFixed(decimals));
  const judged = low !== null || high !== null;
  const within = judged ? (low === null || shown >= low) && (high === null || shown <= high) : null;
  return { value, within, unit: frameOf(stop.step).unit, text: (shown > 0 ? "+" : "") + figure(shown.toFixed(decimals)) };
}

/** One place more than the system resolves, and enough to give the limit three digits. */
function decimalsFor(sheet, stop) {
  const limit = Math.max(...limitsOf(stop).map((value) => Math.abs(value ?? 0)));
  const forLimit = limit > 0 ? 2 - Math.floor(Math.log10(limit)) : 0;
  const resolved = stop.step.below_cutoff ? decimalsOf(stop.step.ideal) : decimalsOf(sheet.layout.system.resolution) + 1;
  return Math.max(resolved, forLimit);
}

/** The limits in few words: ±2.5, or −1 … +3, or ≤ +3. */
export function limitsText(stop) {
  const [low, high] = limitsOf(stop);
  const short = (value) => figure(value.toLocaleString("en", { maximumSignificantDigits: 4, useGrouping: false }));
  const signed = (value) => (value > 0 ? "+" : "") + short(value);
  if (low === null) return high === null ? "" : `≤ ${signed(high)}`;
  if (high === null) return `≥ ${signed(low)}`;
  return low === -high ? `±${short(high)}` : `${signed(low)} … ${signed(high)}`;
}
