// A first look at a reading's error, from what the sheet's layout says of its step. The desk's sheet uses it too.

/** The step's slope, offset, limits and unit of error. Below a square root's cut-off they are in the input's unit. */
export function frameOf(step) {
  return step?.output?.line ?? step?.below_cutoff ?? step;
}

/** How far a reading of the standard is from the step's point. */
export function departure(step, reference) {
  const { slope, offset } = frameOf(step);
  return slope * (reference - Number(step.ideal)) - (offset ?? 0);
}

/** The indication that a value read from the item stands for: itself, unless it is a transmitter's output. */
function indicated({ nominal, output }, read) {
  return output ? Number(nominal) + output.slope * (read - Number(output.ideal)) + output.offset : read;
}

/** `number` gives a key's value, or NaN. */
export function errorOf(step, number) {
  if (step.trip) return departure(step, number(step.trip));
  const { curvature, low } = frameOf(step);
  const shown = (value) => (curvature ? curvature * (value - low) * Math.abs(value - low) : value);
  const indication = indicated(step, number(step.indication));
  return shown(indication) - shown(Number(step.nominal)) - departure(step, number(step.reference));
}
