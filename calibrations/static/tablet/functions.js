// An item with several functions is taken again, as left, only on those that the adjustment may have changed.

import { app } from "./app.js";
import { button, h } from "./dom.js";
import { tally } from "./errors.js";
import { icon } from "./icons.js";
import { ADJUSTED, NO_AS_FOUND } from "./rules.js";
import { inTurn } from "./saving.js";
import { t } from "./strings.js";

/** In the section that asks about the adjustment. One that has a reading as left stays chosen. */
export function functionsAdjusted(sheet, section) {
  const asked = section.fields.some(({ key }) => key === ADJUSTED) && sheet.value(ADJUSTED) === "yes";
  const optional = asked && !sheet.filled(NO_AS_FOUND) ? sheet.layout.sections.filter((one) => one.optional) : [];
  const names = new Map(optional.map((one) => [one.function.id, one.function.name]));
  if (!names.size) return null;
  const option = ([id, name]) => {
    const asFound = sheet.layout.sections.filter((one) => one.stage === "as_found" && one.function.id === id);
    const outside = asFound.reduce((sum, one) => sum + tally(sheet, one).outside, 0);
    const toggle = () => {
      app.drafts.toggleRepeated(sheet, id);
      app.draw();
    };
    return button(
      {
        class: "row",
        "aria-pressed": sheet.isRepeated(id),
        "data-function": id,
        disabled: !sheet.editable || sheet.begunAsLeft.has(id),
        onclick: () => inTurn(toggle),
      },
      h("strong", {}, name),
      h("span", {}, outside > 0 && t("outsideCount", { count: outside }), sheet.isRepeated(id) && icon("good")),
    );
  };
  return h(
    "div",
    { class: "field stack", role: "group", "aria-label": t("whichFunctions") },
    h("p", {}, h("strong", {}, t("whichFunctions")), h("small", {}, t("whichFunctionsHelp"))),
    h("div", { class: "pairs" }, [...names].map(option)),
  );
}
