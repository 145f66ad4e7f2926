// The stopwatch: one tap starts it, and one tap at each of the section's stops saves that time.

import { app, currentSheet } from "./app.js";
import { confirmDay, dayInDoubt } from "./day.js";
import { askForReason } from "./dialogs.js";
import { button, h } from "./dom.js";
import { inTurn, latest, save, saveAll } from "./saving.js";
import { figure, quantity, t } from "./strings.js";
import { moveTo } from "./typing.js";

const TICK_MS = 100;
// Two taps closer than this are one bounce of a glove.
const BOUNCE_MS = 150;
let touchedAt = null;
let lastTap = -Infinity;

function watchOf(sheet, section) {
  return app.drafts.get(sheet, `watch/${section.id}`);
}

/** The steady clock while the page lives; after a reload only the wall clock is left to go by. */
function secondsAt(watch, now) {
  const samePage = watch.origin === performance.timeOrigin;
  return Math.max(0, samePage ? now - watch.steady : Date.now() - (performance.now() - now) - watch.wall) / 1000;
}

/** The moment that counts is when the finger lands, not when it lifts. */
function timed(action) {
  return {
    onpointerdown: () => (touchedAt = performance.now()),
    onclick: (event) => {
      const now = event.detail && touchedAt !== null ? touchedAt : performance.now();
      touchedAt = null;
      if (now - lastTap < BOUNCE_MS) return;
      lastTap = now;
      inTurn(() => action(now));
    },
  };
}

function setWatch(sheet, section, watch) {
  app.drafts.set(sheet, `watch/${section.id}`, watch);
  app.draw();
}

function start(sheet, section, now) {
  setWatch(sheet, section, {
    origin: performance.timeOrigin,
    steady: now,
    wall: Date.now() - (performance.now() - now),
  });
}

async function mark(sheet, section, now) {
  const watch = watchOf(sheet, section);
  const open = section.stops.filter(({ key }) => !sheet.filled(key));
  if (!watch || !open.length) return;
  const time = open[0].key;
  const value = secondsAt(watch, now).toFixed(2);
  // Kept as a draft first: should the write fail, this moment cannot be timed again.
  app.drafts.type(sheet, time, value);
  const saved = await save(sheet, time, value);
  if (saved) app.drafts.drop(sheet, time);
  app.drafts.set(sheet, `last/${section.id}`, time);
  if (!saved || open.length === 1) setWatch(sheet, section, null);
  moveTo(sheet, section, saved ? null : time);
}

/** Times from two different steps must not mix, so timing again begins by clearing them all. */
async function clearTimes(sheet, section) {
  const reason = await askForReason(t("timeAgainHelp"));
  const keys = section.stops.map(({ key }) => key).filter((key) => sheet.filled(key));
  const changes = keys.map((key) => ({ key, value: "", replaces: sheet.headIds(key), reason }));
  if (reason && (await saveAll(sheet, changes))) moveTo(sheet, section, null);
}

export function stopwatch(sheet, section) {
  const open = section.stops.filter(({ key }) => !sheet.filled(key));
  const watch = open.length && watchOf(sheet, section);
  const last = section.stops.map(({ key }) => sheet.value(key)).findLast(Boolean) ?? "0.0";
  const big = { class: "primary big", id: "watch-button", disabled: !sheet.editable };
  let action = button({ ...big, ...timed((now) => start(sheet, section, now)) }, t("start"));
  if (watch) {
    action = button({ ...big, ...timed((now) => mark(latest(sheet), section, now)) }, open[0].mark.label);
  } else if (open.length < section.stops.length) {
    action = null;
  } else if (dayInDoubt(sheet)) {
    // Asked beforehand, since a question must not come between two taps.
    const onclick = () => inTurn(() => confirmDay(latest(sheet), open[0].key).then(app.draw));
    action = button({ ...big, onclick }, t("dayConfirm"));
  }
  const again = () => inTurn(() => clearTimes(latest(sheet), section));
  return h(
    "div",
    { class: "stopwatch" },
    h("p", {}, section.stopwatch),
    h(
      "div",
      { class: "face" },
      h(
        "span",
        { id: "watch", role: "timer" },
        quantity(watch ? secondsAt(watch, performance.now()).toFixed(1) : last, "s"),
      ),
      watch && button({ onclick: () => setWatch(sheet, section, null) }, t("stop")),
      !action && sheet.editable && button({ onclick: again }, t("timeAgain")),
    ),
    action,
  );
}

setInterval(() => {
  const [face, sheet] = [document.getElementById("watch"), currentSheet()];
  const watch = face && sheet && document.getElementById("watch-button") && watchOf(sheet, { id: app.route.section });
  if (watch) face.firstChild.data = `${figure(secondsAt(watch, performance.now()).toFixed(1))}\u00a0s`;
}, TICK_MS);
