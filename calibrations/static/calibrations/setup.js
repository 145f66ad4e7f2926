const form = document.forms.setup;
const changed = (field) => field.dispatchEvent(new Event("change", { bubbles: true }));

document.addEventListener("click", ({ target }) => {
  // "Use" beside a suggested standard makes it the one that is read.
  if (target.dataset.use) {
    const first = [...form.querySelectorAll("select[name$=standard_1]")].find((each) => each.offsetParent);
    first.value = target.dataset.use;
    changed(first);
  } else if ("tick" in target.dataset) {
    const ticks = form.querySelectorAll("[name$=-tested]");
    for (const tick of ticks) tick.checked = Boolean(target.dataset.tick);
    changed(ticks[0]);
  }
});

// A standard that is chosen for one function goes to the others that have none and could take it.
form.addEventListener("change", ({ target }) => {
  if (!target.matches(".test select[name$=standard_1]") || !target.value) return;
  for (const other of form.querySelectorAll(".test select[name$=standard_1]")) {
    if (!other.value && [...other.options].some((option) => option.value === target.value)) other.value = target.value;
  }
});

// A table of items always ends in an empty row.
form.addEventListener("input", ({ target }) => {
  const row = target.closest(".items tr:last-child");
  if (!row || !target.name.endsWith("-label")) return;
  const next = row.cloneNode(true);
  for (const input of next.querySelectorAll("input")) input.value = "";
  row.after(next);
});

// With each preview come the standards that could serve now, and the choices that they leave at each point.
document.querySelector("aside").addEventListener("htmx:afterSwap", ({ currentTarget }) => {
  const focused = document.activeElement.id;
  for (const fresh of [...(currentTarget.querySelector("template")?.content.children ?? [])]) {
    const shown = document.getElementById(fresh.id);
    if (!shown || shown.dataset.shape === fresh.dataset.shape) continue;
    if (shown.querySelector("details[open]")) fresh.querySelector("details")?.setAttribute("open", "");
    shown.replaceWith(fresh);
  }
  if (focused && document.activeElement.id !== focused) document.getElementById(focused)?.focus();
});
