// The whole of a section at a glance. It keeps of the layout's tables what is typed, and never scrolls sideways.

import { app } from "./app.js";
import { button, h } from "./dom.js";
import { errorAt, verdictWords } from "./errors.js";
import { icon } from "./icons.js";
import { stopsOf } from "./order.js";
import { figure, t } from "./strings.js";
import { select } from "./typing.js";

const MOST_ACROSS = 4;

/** `unit` is the one that goes without saying for an error. */
function cell(sheet, stop, current, unit) {
  const { key, error: line } = stop;
  const setKey = stop.set?.key ?? null;
  const conflict = [key, setKey].find((name) => sheet.conflicted(name));
  const error = errorAt(sheet, stop);
  const active = current?.key === key || (setKey !== null && current?.key === setKey);
  const draft = !active && app.drafts.get(sheet, key);
  const errorText = error?.text && (error.ofSpan || (line.unit === unit ? error.text : `${error.text}\u00a0${line.unit}`));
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
    error && verdictWords(error, line),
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

function headed(label, unit) {
  return unit ? `${label} (${unit})` : label;
}

/** One of the layout's tables, with only these of its columns. What they all share goes in the caption. */
function narrowed({ caption, columns, rows }, kept, stops) {
  const others = kept.map((index) => columns[index]);
  const alike = others.every(({ label, unit, group }) => group && label === others[0].label && unit === others[0].unit);
  // Where the first cell alone does not tell the rows apart, the second joins it.
  const heads = new Set(rows.map((row) => row[0].text)).size < rows.length && "text" in rows[0][1] ? 2 : 1;
  const heading = (cells, words) => cells.slice(0, heads).map(words).join(" · ");
  return {
    caption: alike ? headed(caption || t("readings"), others[0].unit) : caption,
    headings: [
      heading(columns, ({ unit, label }) => unit || label),
      ...others.map(({ label, unit, group }) => (alike ? group : `${group}\n${headed(label, unit)}`.trim())),
    ],
    rows: rows.map((row) => [heading(row, ({ text }) => text), kept.map((index) => stops.get(row[index].key))]),
    unit: columns[rows[0].findIndex((each) => each.error)]?.unit,
    worded: !columns[0].is_figure,
  };
}

/** Each table is {caption, headings, rows: [[heading, stops]]}. Numbers that are in none are listed by their labels. */
function tablesOf(sheet, section) {
  const stops = new Map(stopsOf(section).flatMap((stop) => (stop.extra ? [] : [[stop.key, stop]])));
  const tables = section.tables.flatMap((table) => {
    const typed = [...table.columns.keys()].filter((index) => table.rows.some((row) => stops.has(row[index].key)));
    const starts = [...typed.keys()].filter((index) => index % MOST_ACROSS === 0);
    return starts.map((start) => narrowed(table, typed.slice(start, start + MOST_ACROSS), stops));
  });
  const placed = new Set(tables.flatMap(({ rows }) => rows.flatMap(([, row]) => row)));
  const named = ({ label, unit }) => headed(label, unit);
  const rows = [...stops.values()].filter((stop) => !placed.has(stop)).map((stop) => [named(sheet.fields.get(stop.key)), [stop]]);
  return rows.length ? [...tables, { headings: [t("quantity"), t("value")], rows, worded: true }] : tables;
}

export function grid(sheet, section, current) {
  const table = ({ caption, headings, rows, unit, worded }) =>
    h(
      "table",
      { class: [worded && "worded", headings.length > 3 && "across"] },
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
            stops.map((stop) => (stop ? cell(sheet, stop, current, unit) : h("td"))),
          ),
        ),
      ),
    );
  return h("div", { class: "grid" }, tablesOf(sheet, section).map(table));
}
