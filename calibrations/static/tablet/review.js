// The last screen of a session: what still stands in the way, and the submission itself.

import { app, go } from "./app.js";
import { daysOf } from "./day.js";
import { confirm, shown } from "./dialogs.js";
import { button, h } from "./dom.js";
import { tally } from "./errors.js";
import { icon } from "./icons.js";
import { FIRST_DAY, brokenRules } from "./rules.js";
import { inTurn, latest, resolveConflict, save, written } from "./saving.js";
import { saveCopyButton } from "./status.js";
import { period, t } from "./strings.js";
import { visit } from "./typing.js";

function item(text, ...actions) {
  return h("li", { class: "notice warning" }, h("p", {}, icon("warning"), h("span", {}, text)), actions);
}

/** Everything that blocks submission and can be known with no network, each with the way to mend it. */
function obstacles(sheet) {
  const act = (label, action) =>
    button({ disabled: !sheet.editable, onclick: () => inTurn(() => action(latest(sheet))) }, t(label));
  const about = (key, value = sheet.value(key)) => ({
    label: sheet.label(key),
    value: shown(sheet.fields.get(key), value),
  });
  const sections = new Set(sheet.sections);
  const applies = (key) => sections.has(sheet.fields.get(key)?.section);
  const setState = (entry, state) => () => written(() => app.queue.setState(sheet.mark, [entry], state));
  const clear = (key, reason) => act("clearValue", (now) => save(now, key, "", { reason: t(reason) }));
  const discard = (key) => () => {
    app.drafts.drop(sheet, key);
    app.draw();
  };
  return [
    ...sheet.conflicts.map((key) =>
      item(
        t("problemConflict", about(key)),
        act("choose", (now) => resolveConflict(now, key)),
      ),
    ),
    ...sheet.refused.map((entry) =>
      item(
        t("problemRefused", { ...about(entry.key, entry.value), message: entry.message }),
        act("sendAgain", setState(entry, "waiting")),
        button({ onclick: () => inTurn(setState(entry, "set aside")) }, t("setAside")),
        saveCopyButton(sheet),
      ),
    ),
    ...app.drafts
      .unsaved(sheet)
      .filter(({ key }) => applies(key))
      .map(({ key, value }) =>
        item(
          t("problemDraft", about(key, value)),
          act("show", (now) => visit(now, key)),
          act("discard", discard(key)),
        ),
      ),
    ...[...sheet.fields.keys()]
      .filter((key) => applies(key) && sheet.outdated(key) && !sheet.conflicted(key))
      .map((key) =>
        item(
          t("problemOutdated", about(key)),
          act("confirmIt", (now) => save(now, key, now.value(key), { reason: t("reasonConfirmed") })),
          clear(key, "reasonSetUp"),
        ),
      ),
    ...brokenRules(sheet).map(({ key, kind }) =>
      item(
        `${sheet.label(key)}: ${t(kind)}`,
        act("show", (now) => visit(now, key)),
      ),
    ),
    ...sheet.strays.map((key) => item(t("problemStray", about(key)), clear(key, "reasonSetUp"))),
    ...sheet.sections.flatMap((section) => {
      const { done, total } = sheet.progress(section);
      const show = button({ onclick: () => go(sheet.mark, section.id) }, t("show"));
      return done < total ? [item(t("problemMissing", { section: section.title, count: total - done }), show)] : [];
    }),
  ];
}

function serverFaults(sheet) {
  const faults = sheet.open ? (sheet.session.faults ?? []) : [];
  const sections = new Set(sheet.sections);
  const known = (key) => sections.has(sheet.fields.get(key)?.section);
  const line = ({ key, message }) =>
    known(key)
      ? item(`${sheet.label(key)}: ${message}`, button({ onclick: () => visit(sheet, key) }, t("show")))
      : item(message);
  return faults.length > 0 && [h("h3", {}, t("serverRefused")), h("ul", { class: "stack" }, faults.map(line))];
}

function days(sheet) {
  const section = sheet.fields.get(FIRST_DAY)?.section;
  if (!section) return null;
  const words = t(sheet.filled(FIRST_DAY) ? "dayStated" : "dayPlanned", { date: period(...daysOf(sheet)) });
  return summaryRow(sheet, section, words);
}

function summaryRow(sheet, section, words) {
  const open = button(
    { class: "row", onclick: () => go(sheet.mark, section.id) },
    h("span", {}, h("strong", {}, section.title), " ", words),
    icon("forward"),
  );
  return h("li", {}, open);
}

function summary(sheet) {
  return sheet.sections
    .filter(({ stage, stops }) => stage && stops.some((stop) => stop.error))
    .map((section) => {
      const byTolerance = section.stops.some((stop) => stop.error?.is_tolerance);
      return summaryRow(sheet, section, t(byTolerance ? "toleranceSummary" : "runSummary", tally(sheet, section)));
    });
}

/** The submission names the entries and the set-up on screen. The server refuses it if either has changed. */
async function submit(sheet) {
  const submission = { seen: sheet.counted.map((entry) => entry.id), stamp: sheet.session.stamp };
  if (!(await confirm(t("submitTitle", { tag: sheet.layout.session.tag }), t("submitHelp"), t("submit")))) return;
  await written(() => app.queue.updateSession(sheet.mark, { submission, faults: [] }));
}

export function review(sheet) {
  const blocking = sheet.open || sheet.refused.length ? obstacles(sheet) : [];
  return [
    serverFaults(sheet),
    blocking.length > 0 && [h("h3", {}, t("beforeSubmitting")), h("ul", { class: "stack", id: "obstacles" }, blocking)],
    h("ul", { class: "stack summary" }, days(sheet), summary(sheet)),
    h("p", {}, t("firstLook")),
    sheet.editable &&
      button(
        { class: "primary big", disabled: blocking.length > 0, onclick: () => inTurn(() => submit(sheet)) },
        t("submit"),
      ),
    !sheet.editable && button({ class: "big", onclick: () => go() }, t("myWork")),
  ];
}
