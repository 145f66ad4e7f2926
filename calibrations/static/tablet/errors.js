// A reading's error in figures and words. It has no uncertainty, so it is no verdict.

import { errorOf, isWithin, limitsOf } from "./approximation.js";
import { toNumber } from "./decimals.js";
import { figure, t } from "./strings.js";

/** A half goes away from zero, as on the certificate, whichever side of it binary noise has left the value. */
function rounded(value, decimals) {
  const scale = 10 ** decimals;
  return (Math.sign(value) * Math.round(Number((Math.abs(value) * scale).toFixed(6)))) / scale;
}

function signed(value, decimals) {
  const shown = rounded(value, decimals);
  return (shown > 0 ? "+" : "") + figure(shown.toFixed(decimals));
}

/**
 * {value, within, text, ofSpan} for a stop that has its readings, else null. `within` is null where there is no
 * limit, and `text` empty where the value itself is judged.
 */
export function errorAt(sheet, stop) {
  const line = stop?.error;
  if (!line || line.terms.some(({ key }) => sheet.outdated(key))) return null;
  const value = errorOf(line, (key) => toNumber(sheet.effective(key)) ?? NaN);
  if (!Number.isFinite(value)) return null;
  const { decimals, span } = line;
  if (decimals === null) return { value, within: isWithin(line, value), text: "" };
  const percent = span && signed((100 * value) / span, Math.max(0, decimals + Math.floor(Math.log10(span)) - 2));
  return {
    value,
    // The figure that is shown is the one compared, so the words never contradict it.
    within: isWithin(line, rounded(value, decimals)),
    text: signed(value, decimals),
    ofSpan: percent && `${percent}\u00a0%`,
  };
}

export function verdictWords({ within }, line) {
  if (within === null) return "";
  return line.is_tolerance ? t(within ? "withinTolerance" : "outsideTolerance") : t(within ? "within" : "outside");
}

/** The limits in few words: ±2.5, or −1 … +3, or ≤ +3. `scale` turns them into another unit. */
export function limitsText(line, scale = 1) {
  const [low, high] = limitsOf(line);
  const isError = line.decimals !== null;
  const format = { maximumSignificantDigits: isError ? 4 : 15, useGrouping: false };
  const short = (value) => figure((value * scale).toLocaleString("en", format));
  const end = (value) => (isError && value > 0 ? "+" : "") + short(value);
  if (low === null) return high === null ? "" : `≤ ${end(high)}`;
  if (high === null) return `≥ ${end(low)}`;
  return low === -high ? `±${short(high)}` : `${end(low)} … ${end(high)}`;
}

/** Of a section's readings: how many there are, how many lie outside, and how many were corrected. */
export function tally(sheet, section) {
  const read = section.stops.filter((stop) => stop.error && sheet.filled(stop.key));
  return {
    count: read.length,
    outside: read.filter((stop) => errorAt(sheet, stop)?.within === false).length,
    corrected: read.filter((stop) => sheet.corrected(stop.key)).length,
  };
}
