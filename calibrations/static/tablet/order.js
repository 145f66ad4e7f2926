// The order of the work: the stops at which the keypad asks for a number.

/**
 * Each stop is {key, step, role}. A reading is one stop, for the side that is read; the side that is set
 * is an `extra` stop, visited only on request, because it has a default.
 */
export function stopsOf(section) {
  const fields = new Map(section.fields.map((field) => [field.key, field]));
  const stop = (key, step, role) => ({ key, step, role, extra: Boolean(step && fields.get(key).default) });
  const ordered = (section.steps ?? []).flatMap((step) => {
    if (step.read) return [stop(step.set, step, "set"), stop(step.read, step, "read")];
    if (section.kind === "switches") return [stop(step.up, step, "up"), stop(step.down, step, "down")];
    if (section.kind === "step") return [stop(step.time, step, "time")];
    return step.keys.map((key) => stop(key, step, "observation"));
  });
  const taken = new Set(ordered.map(({ key }) => key));
  const others = section.fields.filter((field) => field.kind === "number" && !taken.has(field.key));
  return [...ordered, ...others.map((field) => stop(field.key, null, "field"))];
}

/**
 * Where to go after the stop `after`: the next one with no value, then any required one that was passed over.
 * An optional stop is offered once, as it comes up in the work.
 */
export function nextOpen(sheet, stops, after = null) {
  const open = (stop) => !stop.extra && !sheet.filled(stop.key);
  const ahead = stops.slice(stops.findIndex((stop) => stop.key === after) + 1);
  const beyondAllDone = (stop) =>
    !stops.slice(stops.indexOf(stop)).some((later) => later.step && sheet.filled(later.key));
  const offered = (stop) => sheet.required(stop.key) || (stop.step !== null && beyondAllDone(stop));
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

/** Whether the run turns round at this step, where the input must first go a little past the end. */
export function turnsAt(section, step) {
  const before = section.steps[section.steps.indexOf(step) - 1];
  return step.direction === "down" && before?.direction === "up";
}

/** Where to take up a session: the first section that still lacks something. */
export function firstUnfinished(sheet) {
  return sheet.sections.find((section) => {
    const { done, total } = sheet.progress(section);
    return done < total;
  });
}
