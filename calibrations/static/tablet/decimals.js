// Numbers as a person types them. They stay text; a float is only ever used for the first look at an error.

const DECIMAL = /^[+-]?(\d+[.,]?\d*|[.,]\d+)$/;
export const MOST_CHARACTERS = 18;

/** The number in a text, or null. Values from the desk or the API may carry an exponent. */
export function toNumber(text) {
  const plain = String(text ?? "")
    .trim()
    .replace("−", "-");
  if (!DECIMAL.test(plain.replace(/e[+-]?\d+$/i, ""))) return null;
  const value = Number(plain.replace(",", "."));
  return Number.isFinite(value) ? value : null;
}

/** What is stored for what was typed: a decimal point, no padding in front, every typed decimal kept. */
export function tidy(text) {
  if (!DECIMAL.test(text)) return null;
  const [whole, fraction] = text.replace(/^[+-]/, "").split(/[.,]/);
  const digits = (whole.replace(/^0+/, "") || "0") + (fraction ? `.${fraction}` : "");
  return text.startsWith("-") && Number(digits) !== 0 ? `-${digits}` : digits;
}

export function decimalsOf(text) {
  return String(text ?? "").split(/[.,]/)[1]?.length ?? 0;
}

/** The same digits with the decimal mark moved `places` to the right. */
export function shift(text, places) {
  const decimals = Math.max(0, decimalsOf(text) - places);
  return (toNumber(text) * 10 ** places).toFixed(Math.min(decimals, 20));
}

export function negate(text) {
  return text.startsWith("-") ? text.slice(1) : `-${text}`;
}

/** The text after one key of the keypad. The minus key works at any moment, as on a calculator. */
export function afterKey(text, key) {
  if (key === "Backspace") return text.slice(0, -1);
  if (key === "Delete") return "";
  if (key === "-") return negate(text);
  if (text.length >= MOST_CHARACTERS) return text;
  if (key === ".") return text.includes(".") ? text : `${text}${/\d/.test(text) ? "" : "0"}.`;
  return text + key;
}
