// The whole of a section at a glance. A run is one small table for each cycle, so that it never scrolls sideways.

import { app } from "./app.js";
import { button, h } from "./dom.js";
import { errorAt } from "./errors.js";
import { icon } from "./icons.js";
import { stopsOf } from "./order.js";
import { verdictWords } from "./prompt.js";
import { figure, quantity, t } from "./strings.js";
import { select } from "./typing.js";

function cell(sheet, stop, current) {
  const { key, step } = stop;
  const setKey = stop.role === "read" ? step.set : null;
  const conflict = [key, setKey].find((name) => sheet.conflicted(name));
  const error = errorAt(sheet, stop);
  const active = current?.key === key || (setKey !== null && current?.key === setKey);
  const draft = !active && app.drafts.get(sheet, key);
  const errorText = error && (stop.step.below_cutoff ? `${error.text}\u00a0${error.unit}` : error.text);
  let notes = [errorText, sheet.value(setKey) && t("setAt", { value: figure(sheet.value(setKey)) })];
  if (sheet.outdated(key)) notes = [t("confirmIt")];
  if (draft) notes = [t("notSavedYet", { value: figure(draft.text) })];
  if (conflict) notes = [t("choose")];
  const needsPerson = conflict || draft || sheet.outdated(key);
  const outside = !needsPerson && error?.within === false;
  const value = sheet.conflicted(key)
    ? sheet
        .heads(key)
        .map((entry) => figure(entry.value))
        .join(" / ")
    : figure(sheet.effective(key));
  const words = [
    value || t("empty"),
    ...notes,
    error && verdictWords(error, stop),
    sheet.corrected(key) && t("corrected"),
  ];
  return h(
    "td",
    {},
    button(
      {
        class: ["cell", needsPerson && "warning", outside && "bad", !sheet.filled(key) && "blank"],
        "data-cell": key,
        "aria-current": active ? "step" : null,
        "aria-label": `${sheet.fields.get(key).label}: ${words.filter(Boolean).join(", ")}`,
        onclick: () => select(conflict ?? key),
      },
      h("strong", {}, value, sheet.corrected(key) && icon("corrected")),
      h("small", {}, needsPerson && icon("warning"), outside && icon("bad"), notes.filter(Boolean).join(" · ")),
    ),
  );
}

function groups(items, keyOf) {
  const found = new Map();
  for (const item of items) found.set(keyOf(item), [...(found.get(keyOf(item)) ?? []), item]);
  return [...found];
}

/** Each table is {caption, headings, rows: [[heading, stops]]}. */
function tablesOf(sheet, section) {
  const all = stopsOf(section);
  const stops = all.filter((stop) => stop.step && !(stop.role === "set" && stop.extra));
  const unit = (stop) => sheet.fields.get(stop.key).unit;
  const headed = (label, stop) => (stop && unit(stop) ? `${label} (${unit(stop)})` : label);
  const bySteps = (some, heading) => groups(some, (stop) => stop.step).map(([step, row]) => [heading(step), row]);
  const tables = [];

  if (section.kind === "run") {
    const reads = stops.filter((stop) => stop.role === "read");
    const directions = [...new Set(reads.map((stop) => stop.step.direction))];
    const mixedUnits = new Set(reads.map(unit)).size > 1;
    for (const [cycle, some] of groups(reads, (stop) => stop.step.cycle)) {
      const rows = groups(some, (stop) => stop.step.nominal).map(([nominal, pair]) => [
        figure(nominal),
        directions.map((direction) => pair.find((stop) => stop.step.direction === direction)),
      ]);
      const caption = sheet.layout.cycles > 1 ? t("cycle", { cycle }) : t("readings");
      const headings = [some[0].step.unit, ...directions.map((direction) => t(direction))];
      tables.push({ caption: headed(caption, mixedUnits ? null : some[0]), headings, rows });
    }
  } else if (section.kind === "check") {
    const reads = stops.filter((stop) => stop.role === "read");
    const rows = bySteps(reads, (step) => quantity(step.nominal, step.unit));
    tables.push({ headings: [t("point"), headed(t("reading"), reads[0])], rows });
  } else if (section.kind === "switches") {
    const headings = [t("switch"), headed(t("up"), stops[0]), headed(t("down"), stops[0])];
    tables.push({ headings, rows: bySteps(stops, (step) => `${step.name}, ${quantity(step.nominal, step.unit)}`) });
  } else if (section.kind === "step") {
    const headings = [t("step"), headed(t("time"), stops[0])];
    tables.push({
      headings,
      rows: bySteps(stops, (step) => `${step.percent}\u00a0% (${quantity(step.target, step.unit)})`),
    });
  } else if (section.kind === "observations") {
    // One table for each point and observed input, since a model may have any number of inputs.
    for (const [, some] of groups(stops, (stop) => `${stop.step.nominal} ${stop.step.keys.indexOf(stop.key)}`)) {
      const { step, key } = some[0];
      const headings = [t("number"), headed(section.columns[step.keys.indexOf(key)].label, some[0])];
      tables.push({ caption: quantity(step.nominal, step.unit), headings, rows: bySteps(some, (one) => one.cycle) });
    }
  }

  const loose = all
    .filter((stop) => !stop.step)
    .map((stop) => [headed(sheet.fields.get(stop.key).label, stop), [stop]]);
  if (loose.length) tables.push({ headings: [t("quantity"), t("value")], rows: loose, wide: true });
  return tables;
}

export function grid(sheet, section, current) {
  const table = ({ caption, headings, rows, wide }) =>
    h(
      "table",
      { class: (wide || section.kind === "switches" || section.kind === "step") && "worded" },
      caption && h("caption", {}, caption),
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          headings.map((heading) => h("th", { scope: "col" }, heading)),
        ),
      ),
      h(
        "tbody",
        {},
        rows.map(([heading, stops]) =>
          h(
            "tr",
            {},
            h("th", { scope: "row" }, heading),
            stops.map((stop) => cell(sheet, stop, current)),
          ),
        ),
      ),
    );
  return h("div", { class: "grid" }, tablesOf(sheet, section).map(table));
}
