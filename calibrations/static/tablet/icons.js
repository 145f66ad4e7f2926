// Drawn, not typed: a tablet's fonts may lack these signs, or turn them into coloured emoji.

import { svg } from "./dom.js";

const PATHS = {
  up: "M12 21V4M5 11l7-7 7 7",
  down: "M12 3v17M5 13l7 7 7-7",
  back: "M15 4l-8 8 8 8",
  forward: "M9 4l8 8-8 8",
  menu: "M5 9l7 7 7-7",
  good: "M4 13l5 5L20 6",
  bad: "M5 5l14 14M19 5L5 19",
  warning: "M12 3L2 21h20zM12 10v4M12 17.5v.5",
  waiting: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 7v5l3 3",
  erase: "M8 5h14v14H8l-6-7zM12 9l6 6M18 9l-6 6",
  corrected: "M4 20l1-5L16 4l4 4L9 19z",
  download: "M12 3v12M6 10l6 6 6-6M4 21h16",
};

export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d: PATHS[name] }));
}
