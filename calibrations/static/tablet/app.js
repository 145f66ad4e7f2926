// The state that the screens share, and the way to ask for a redraw.

export const app = {
  user: null,
  queue: null,
  drafts: null,
  sync: null,
  /** {mark, section}, from the address's fragment, so that a reload and the back button keep the place. */
  route: {},
  /** Minutes by which this device's clock is ahead of the server's. */
  clockError: 0,
  /** The outcome of the last action on the list of work: {text, good}. */
  message: null,
  draw: () => {},
};

export function readRoute() {
  const [mark, section] = location.hash.slice(1).split("/");
  app.route = { mark, section };
}

export function go(mark = "", section = "") {
  const place = [mark, section].filter(Boolean).join("/");
  if (place !== location.hash.slice(1)) history.pushState(null, "", `${location.pathname}${place && "#"}${place}`);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** The sheet on screen, as last read from the disk. */
export function currentSheet() {
  return app.queue?.sheets.get(app.route.mark) ?? null;
}

export function currentSection() {
  return currentSheet()?.sections.find((section) => section.id === app.route.section) ?? null;
}

export function goToSection(by) {
  const sheet = currentSheet();
  const ids = [...sheet.sections.map((section) => section.id), "review"];
  go(sheet.mark, ids[ids.indexOf(app.route.section) + by] ?? "");
}
