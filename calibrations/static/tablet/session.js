// The screens of one session: its contents, each section, and the review.

import { app, currentSection, go, goToSection } from "./app.js";
import { daysOf } from "./day.js";
import { button, h } from "./dom.js";
import { fields } from "./fields.js";
import { functionsAdjusted } from "./functions.js";
import { grid } from "./grid.js";
import { icon } from "./icons.js";
import { keypad } from "./keypad.js";
import { stopsOf } from "./order.js";
import { errorPlot, plotted, timesPlot } from "./plot.js";
import { feedback, prompt, stopActions } from "./prompt.js";
import { review } from "./review.js";
import { inTurn, removeSession, written } from "./saving.js";
import { deviceNotices, notice, saveCopyButton, sheetNotices } from "./status.js";
import { stopwatch } from "./stopwatch.js";
import { figure, period, quantity, t } from "./strings.js";
import { currentStop } from "./typing.js";

function notices(sheet) {
  const needsPerson = sheet.open && app.route.section !== "review" && sheet.conflicts.length + sheet.refused.length;
  const look = button({ onclick: () => go(sheet.mark, "review") }, t("show"));
  return h(
    "div",
    { class: "notices" },
    deviceNotices({ brief: true }),
    sheetNotices(sheet),
    needsPerson > 0 && notice("warning", t("needDecision", { count: needsPerson }), look),
  );
}

function step(by) {
  return () => inTurn(() => goToSection(by));
}

function stepper(sheet, title) {
  const ids = [...sheet.sections.map((section) => section.id), "review"];
  const place = ids.indexOf(app.route.section) + 1;
  return h(
    "nav",
    { class: "stepper", "aria-label": t("sections") },
    button({ "aria-label": t("previousSection"), onclick: step(-1) }, icon("back")),
    h(
      "h2",
      {},
      button(
        { id: "contents", onclick: () => inTurn(() => go(sheet.mark)) },
        h("small", {}, `${place}/${ids.length}`),
        title,
        icon("menu"),
      ),
    ),
    button({ "aria-label": t("nextSection"), disabled: place === ids.length, onclick: step(1) }, icon("forward")),
  );
}

/** A section with numbers. Notices go beside or below the keypad, so that it never moves under a finger. */
function station(sheet, section) {
  const stop = currentStop(sheet, section);
  return h(
    "div",
    { class: ["station", section.stopwatch && "timed", plotted(section).length && "plotting"], "data-key": section.id },
    section.stopwatch ? stopwatch(sheet, section) : feedback(sheet, section, stop),
    prompt(sheet, section, stop),
    keypad(sheet, stop),
    h(
      "div",
      { class: "side" },
      notices(sheet),
      h("div", { class: "plotted" }, errorPlot(sheet, section)),
      grid(sheet, section, stop),
      // Once a section has its readings, the question of its outcome takes the place of the prompt.
      stop || !section.outcome ? fields(sheet, section) : h("div"),
      h("div", {}, section.stopwatch && timesPlot(sheet, section)),
      stopActions(sheet, section, stop),
    ),
  );
}

function page(sheet, ...content) {
  return h("div", { class: "page stack", "data-key": app.route.section ?? "" }, notices(sheet), content);
}

function contents(sheet) {
  const { session: about, system, tests = [] } = sheet.layout;
  const range = ({ range: ends, unit } = {}) => ends && `${figure(ends[0])} … ${quantity(ends[1], unit)}`;
  const row = (id, title, state, finished) =>
    h(
      "li",
      {},
      button(
        { class: ["row", finished && "finished"], "data-section": id, onclick: () => go(sheet.mark, id) },
        h("strong", {}, title),
        h("span", {}, state, icon(finished ? "good" : "forward")),
      ),
    );
  const rows = sheet.sections.map((section) => {
    const { done, total } = sheet.progress(section);
    return row(
      section.id,
      section.title,
      total ? t("doneOf", { done, total }) : t("optional"),
      total > 0 && done === total,
    );
  });
  const facts = {
    customer: about.customer,
    system: about.system,
    range: tests.length < 2 && [range(system), range(system.output)].filter(Boolean).join(" → "),
    date: period(...daysOf(sheet)),
    plan: about.plan,
    elements: about.elements,
    standards: [...about.standards, ...about.auxiliaries],
    technicians: about.technicians,
  };
  const listed = Object.entries(facts).map(([name, value]) => [name, [value].flat().filter(Boolean)]);
  const unsent = sheet.entries.some((entry) => entry.state !== "stored");
  const remove = () => inTurn(async () => (await written(() => removeSession(sheet))) && go());
  return page(
    sheet,
    h("ol", { class: "pairs" }, rows, row("review", t("review"), "", !sheet.open)),
    h(
      "dl",
      { class: "facts" },
      listed.map(
        ([name, values]) =>
          values.length > 0 && [
            h("dt", {}, t(name)),
            h(
              "dd",
              {},
              values.map((value) => h("div", {}, value)),
            ),
          ],
      ),
    ),
    h(
      "div",
      { class: "actions" },
      unsent && saveCopyButton(sheet),
      !unsent &&
        !sheet.session.submission &&
        !app.drafts.unsaved(sheet).length &&
        button({ onclick: remove }, t("remove")),
    ),
  );
}

export function sessionScreen(sheet) {
  const section = currentSection();
  if (app.route.section === "review") return [stepper(sheet, t("review")), page(sheet, review(sheet))];
  if (!section) return [contents(sheet)];
  if (stopsOf(section).length) return [stepper(sheet, section.title), station(sheet, section)];
  const next = button({ class: "primary big", id: "next", onclick: step(1) }, t("next"));
  return [
    stepper(sheet, section.title),
    page(sheet, section.help && h("p", {}, section.help), fields(sheet, section), functionsAdjusted(sheet, section), next),
  ];
}
