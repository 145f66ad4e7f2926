// A layout that release 1.0 stored has steps and no stops. This gives it enough to work on until it is fetched again.

import { decimalsOf } from "./decimals.js";
import { quantity, t } from "./strings.js";

function reading(step, fields, scale) {
  const { read, set, nominal, slope, unit, direction } = step;
  const use = step.use && t("useStandard", { name: step.use });
  const lead = t(set === step.indication ? "setDisplay" : "setStandard");
  const prompt = { lead, unit: fields.get(set).unit, direction, use, ask: fields.get(read).label };
  const terms = [
    { key: step.indication, origin: Number(nominal), slope: 1 },
    { key: step.reference, origin: Number(step.ideal), slope: -slope },
  ];
  const line = { terms, constant: step.offset ?? 0, unit, limits: step.limits, place: quantity(nominal, unit) };
  const error = slope == null ? null : { ...line, decimals: decimalsOf(scale.resolution) + 2 };
  return { key: read, prompt, set: { key: set }, error };
}

function stopsIn(step, fields, scale) {
  if (step.read) return [reading(step, fields, scale)];
  const keys = step.keys ?? (step.time ? [step.time] : [step.up, step.down]);
  const use = step.use && t("useStandard", { name: step.use });
  return keys.map((key) => {
    const { label } = fields.get(key);
    return { key, prompt: { title: label, use }, mark: step.time && { percent: step.percent, label } };
  });
}

function upgraded(section, scale) {
  const byKey = new Map(section.fields.map((field) => [field.key, field]));
  const stops = section.steps.flatMap((step) => stopsIn(step, byKey, scale));
  const reads = stops.map(({ key }) => key);
  const rules = {
    "inspection:remarks": { required_if: { keys: [...byKey.keys()], value: "defect" } },
    "check:result": { required_unless: reads },
  };
  const usual = ({ choices }) => choices.find(({ value }) => value === "ok")?.value;
  return {
    ...section,
    ...(byKey.has("check:result") && { outcome: "check:result", judged: reads }),
    ...(stops.some(({ mark }) => mark) && { stopwatch: section.help }),
    fields: section.fields.map((field) => ({ ...field, ...rules[field.key], usual: usual(field) })),
    tables: [],
    stops,
  };
}

export function withStops(layout) {
  if (layout.sections.every((section) => section.stops)) return layout;
  return { ...layout, sections: layout.sections.map((section) => upgraded(section, layout.system)) };
}
