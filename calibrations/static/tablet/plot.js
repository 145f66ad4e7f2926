// Errors against the limits, and a stopwatch's times, drawn as the readings come in.

import { limitsOf } from "./approximation.js";
import { toNumber } from "./decimals.js";
import { h, svg } from "./dom.js";
import { errorAt } from "./errors.js";
import { figure, t } from "./strings.js";

const HEIGHT = 170;
const MARGIN = { left: 62, right: 24, top: 26, bottom: 28 };
const MOST_LABELS = 6;

function scale(values, from, to, padding = 0) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const room = (high - low) * padding || (high === low ? 1 : 0);
  [low, high] = [low - room, high + room];
  return (value) => Math.round((from + ((value - low) / (high - low)) * (to - from)) * 10) / 10;
}

function tick(value, digits = 3) {
  return figure(value.toLocaleString("en", { maximumSignificantDigits: digits, useGrouping: false }));
}

/** Labels at those of `values` that leave each other room, earlier ones first. */
function spaced(values, position, gap) {
  const kept = [];
  for (const value of values)
    if (kept.every((other) => Math.abs(position(other) - position(value)) >= gap)) kept.push(value);
  return kept;
}

function chart({ title, legend, xs, ys, yLabels, draw }) {
  // Drawn at the size at which it is shown, so that the text is as large on a phone as on a tablet.
  const width = Math.min(Math.max(innerWidth - (innerWidth >= 900 ? 470 : 24), 280), 900);
  const x = scale(xs, MARGIN.left + 12, width - MARGIN.right);
  const y = scale(ys, HEIGHT - MARGIN.bottom, MARGIN.top, 0.08);
  const line = (points, style) =>
    svg("polyline", { class: style, points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ") });
  const across = spaced([...new Set(xs)], x, (width - MARGIN.left) / (MOST_LABELS + 1.5));
  return h(
    "div",
    { class: "plot" },
    svg(
      "svg",
      { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": title },
      svg("text", { x: 8, y: 18, class: "heading" }, title),
      svg("text", { x: width - 8, y: 18, "text-anchor": "end" }, legend),
      spaced(yLabels, y, 16).map((value) => [
        svg("line", { class: "rule", x1: MARGIN.left, x2: width - MARGIN.right, y1: y(value), y2: y(value) }),
        svg("text", { x: MARGIN.left - 6, y: y(value) + 5, "text-anchor": "end" }, tick(value)),
      ]),
      across.map((value) => svg("text", { x: x(value), y: HEIGHT - 7, "text-anchor": "middle" }, tick(value, 6))),
      draw(x, y, line),
    ),
  );
}

/** A point that is judged in another unit, as near zero flow, has no place on the axis. */
export function plotted(section) {
  return section.stops.filter((stop) => stop.error?.at !== undefined);
}

export function errorPlot(sheet, section) {
  const stops = plotted(section);
  if (!stops.length) return null;
  const { unit, span } = stops[0].error;
  const scaled = (value) => (span ? (100 * value) / span : value);
  const at = (stop) => stop.error.at;
  const bound = (side) =>
    [...new Map(stops.map((stop) => [at(stop), limitsOf(stop.error)[side]]))]
      .filter(([, limit]) => limit !== null)
      .map(([x, limit]) => [x, scaled(limit)])
      .sort((a, b) => a[0] - b[0]);
  const bounds = [bound(0), bound(1)];
  const limits = bounds.flat().map(([, limit]) => limit);
  const read = stops.map((stop) => ({ stop, error: errorAt(sheet, stop) })).filter(({ error }) => error);
  const errors = read.map(({ error }) => scaled(error.value));
  const ends = (values) => (values.length ? [Math.min(...values), Math.max(...values)] : []);

  const mark = (x, y, { stop, error }) => {
    const [a, b, tip] = [x(at(stop)), y(scaled(error.value)), stop.prompt.direction === "up" ? -8 : 8];
    const style = ["mark", stop.prompt.direction, error.within === false && "bad"];
    return svg("path", { class: style, d: `M${a},${b + tip}L${a + 7},${b - tip / 2}H${a - 7}Z` });
  };
  const legs = [...new Set(read.map(({ stop }) => `${stop.prompt.detail} ${stop.prompt.direction}`))].map((leg) =>
    read.filter(({ stop }) => `${stop.prompt.detail} ${stop.prompt.direction}` === leg),
  );
  return chart({
    title: t("errorPlot", { unit: span ? t("percentOfSpan") : unit }),
    legend: [`▲ ${t("up")}`, `▼ ${t("down")}`, limits.length && `- - ${t("mpe")}`].filter(Boolean).join("\u2003"),
    xs: stops.map(at),
    ys: [0, ...limits, ...errors],
    yLabels: [0, ...ends(limits), ...ends([0, ...limits, ...errors])],
    draw: (x, y, line) => [
      bounds.map((points) => line(points, "limit")),
      legs.map((leg) =>
        line(
          leg.map(({ stop, error }) => [at(stop), scaled(error.value)]),
          ["trace", leg[0].stop.prompt.direction],
        ),
      ),
      read.map((item) => mark(x, y, item)),
    ],
  });
}

export function timesPlot(sheet, section) {
  const timed = section.stops.map(({ key, mark }) => [toNumber(sheet.value(key)), mark.percent]);
  const points = [[0, 0], ...timed.filter(([time]) => time !== null)];
  if (points.length < 2) return null;
  return chart({
    title: t("stepPlot"),
    xs: points.map(([time]) => time),
    ys: [0, 100],
    yLabels: [0, 63, 100],
    draw: (x, y, line) => [
      line(points, ["trace", "up"]),
      points.map(([time, percent]) => svg("circle", { class: "mark up", cx: x(time), cy: y(percent), r: 6 })),
    ],
  });
}
