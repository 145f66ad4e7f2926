// The order of the work: the stops at which the keypad asks for a number.

const known = new WeakMap();

/**
 * The layout's stops, and then one for each number that has none. A value that stands at its default is an `extra`
 * stop, visited only on request; `of` is the reading that it was set for.
 */
export function stopsOf(section) {
  if (known.has(section)) return known.get(section);
  const fields = new Map(section.fields.map((field) => [field.key, field]));
  const setFor = ({ key, prompt, set }) => {
    const near = { value: fields.get(set.key).default, margin: set.margin };
    return { key: set.key, prompt, set, near, extra: true, of: key };
  };
  const ordered = section.stops.flatMap((stop) => (stop.set ? [setFor(stop), stop] : [stop]));
  const taken = new Set(ordered.map(({ key }) => key));
  const others = section.fields.filter((field) => field.kind === "number" && !taken.has(field.key));
  known.set(section, [...ordered, ...others.map(({ key, fixed }) => ({ key, extra: fixed }))]);
  return known.get(section);
}

/**
 * Where to go after the stop `after`: the next one with no value, then any required one that was passed over.
 * An optional stop is offered once, as it comes up in the work.
 */
export function nextOpen(sheet, stops, after = null) {
  const open = (stop) => !stop.extra && !sheet.filled(stop.key);
  const ahead = stops.slice(stops.findIndex((stop) => stop.key === after) + 1);
  const beyondAllDone = (stop) =>
    !stops.slice(stops.indexOf(stop)).some((later) => later.prompt && sheet.filled(later.key));
  const offered = (stop) => sheet.required(stop.key) || (stop.prompt && beyondAllDone(stop));
  return ahead.find((stop) => open(stop) && offered(stop)) ?? firstRequired(sheet, stops);
}

export function firstRequired(sheet, stops) {
  return stops.find((stop) => sheet.required(stop.key) && !sheet.filled(stop.key)) ?? null;
}

/** The stop before or after this one, for the arrow keys. */
export function neighbour(stops, key, by) {
  const main = stops.filter((stop) => !stop.extra || stop.key === key);
  const index = main.findIndex((stop) => stop.key === key);
  return index < 0 ? main.at(by > 0 ? 0 : -1) : (main[index + by] ?? main[index]);
}

/** Where to take up a session: the first section that still lacks something. */
export function firstUnfinished(sheet) {
  return sheet.sections.find((section) => {
    const { done, total } = sheet.progress(section);
    return done < total;
  });
}
