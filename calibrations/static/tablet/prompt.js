// What to do next, large enough to read at arm's length, and how the last reading came out.

import { app } from "./app.js";
import { button, h } from "./dom.js";
import { errorAt, limitsText, verdictWords } from "./errors.js";
import { fields } from "./fields.js";
import { icon } from "./icons.js";
import { stopsOf } from "./order.js";
import { runsAsFound } from "./rules.js";
import { figure, quantity, t } from "./strings.js";
import { clearValue, select, visit } from "./typing.js";

/** The layout's words for a stop, with the value that was really set. */
function wording(sheet, { key, prompt, set, of }) {
  const field = sheet.fields.get(key);
  if (!prompt) return { title: field.label, ask: field.help };
  return { ...prompt, value: (set && sheet.effective(set.key)) || prompt.value, ask: of ? t("typeSet") : prompt.ask };
}

/** What a section's own readings show, once they tell. */
function outcome(sheet, section) {
  const within = section.stops.filter((stop) => stop.error).map((stop) => errorAt(sheet, stop)?.within);
  if (within.includes(false)) return h("p", { class: "title" }, icon("warning"), t("outside"));
  return within.every(Boolean) && h("p", { class: "title" }, icon("good"), t("within"));
}

function afterTheNumbers(sheet, section) {
  if (section.outcome) return h("div", { class: "prompt plain" }, outcome(sheet, section), fields(sheet, section));
  const { done, total } = sheet.progress(section);
  if (done < total) {
    return h("div", { class: "prompt plain" }, h("p", { class: "title" }, t("stillToAnswer", { count: total - done })));
  }
  const title = h("p", { class: "title" }, icon("good"), t("sectionDone"));
  return h("div", { class: "prompt plain done" }, title, h("p", {}, t("tapToCorrect")));
}

export function prompt(sheet, section, stop) {
  if (!stop) return afterTheNumbers(sheet, section);
  const { lead, title, value, unit, direction, detail, use, ask } = wording(sheet, stop);
  // The same at every stop, or the keys below would move between two readings.
  const naming = section.stops.some((one) => one.prompt.use);
  return h(
    "div",
    { class: ["prompt", direction, title && "plain", naming && "naming"], "aria-live": "polite", "aria-atomic": true },
    title && h("p", { class: "title" }, title),
    lead && h("p", { class: "lead" }, h("span", {}, lead), h("span", {}, detail)),
    lead &&
      h(
        "p",
        { class: "target" },
        h("span", { class: String(value).length > 6 && "long" }, h("strong", {}, figure(value)), " ", unit),
        direction && h("span", { class: "direction" }, icon(direction), t(direction)),
      ),
    h("p", { class: "ask" }, use && h("strong", {}, use, " "), ask),
  );
}

/** A small line and a large one. A transmitter's error is large in % of span, and small in the unit of its scale. */
function errorWords({ text, ofSpan }, { place, unit, says }, read) {
  const value = `${text}\u00a0${unit}`;
  if (ofSpan) return [`${place}: ${t("error", { value })}`, t("ofSpan", { percent: ofSpan })];
  return [`${place}: ${read}`, says?.replace("{value}", value) ?? t("error", { value })];
}

/** The error of the selected reading if it has one, else of the reading saved last. */
export function feedback(sheet, section, stop) {
  const last = app.drafts.get(sheet, `last/${section.id}`);
  const about = stop && sheet.value(stop.key) ? stop : stopsOf(section).find(({ key }) => key === last);
  if (!about || !sheet.value(about.key))
    return h("div", { class: "feedback", role: "status" }, h("p", {}, section.help));
  const { error: line, key } = about;
  const field = sheet.fields.get(key);
  const error = errorAt(sheet, about);
  const read = quantity(sheet.value(key), field.unit);
  const [small, large] = error?.text ? errorWords(error, line, read) : [`${field.label}: ${read}`, t("saved")];
  const judged = error?.within != null;
  const limits = () => (line.span ? `${limitsText(line, 100 / line.span)}\u00a0%` : `${limitsText(line)}\u00a0${line.unit}`);
  return h(
    "div",
    { class: ["feedback", judged && (error.within ? "good" : "bad")], role: "status" },
    h("p", {}, h("span", {}, small), h("strong", {}, large)),
    judged &&
      h(
        "p",
        { class: "against" },
        h("span", {}, limits()),
        h("strong", {}, icon(error.within ? "good" : "bad"), verdictWords(error, line)),
      ),
  );
}

/** The rarer things to do at a stop. */
export function stopActions(sheet, section, stop) {
  if (!stop || !sheet.editable) return h("div", { class: "actions" });
  const untouched = section === runsAsFound(sheet)[0] && !sheet.progress(section).done;
  return h(
    "div",
    { class: "actions" },
    stop.set && !stop.of && button({ onclick: () => select(stop.set.key) }, t("otherSet")),
    sheet.filled(stop.key) && button({ onclick: () => clearValue(stop.key) }, t("clearValue")),
    untouched && button({ onclick: () => visit(sheet, section.unless) }, t("noAsFound")),
  );
}
