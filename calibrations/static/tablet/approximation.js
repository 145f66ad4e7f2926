// A first look at a reading's error, on the line that the sheet's layout gives. The desk's sheet uses it too.

/** `number` gives a key's value, or NaN. */
export function errorOf({ terms, constant }, number) {
  return terms.reduce((sum, { key, origin, slope, squared }) => {
    const distance = number(key) - origin;
    return sum + slope * distance * (squared ? Math.abs(distance) : 1);
  }, constant);
}

/** [low, high] as numbers, either of them null. */
export function limitsOf({ limits }) {
  return (limits ?? [null, null]).map((limit) => (limit === null ? null : Number(limit)));
}

/** null where there is no limit. */
export function isWithin(line, error) {
  const [low, high] = limitsOf(line);
  if (low === null && high === null) return null;
  return (low === null || error >= low) && (high === null || error <= high);
}
