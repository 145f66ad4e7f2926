// Small conveniences that every page has. The pages work without them.

/** Show a field only while the field that it depends on has one of the given values. */
function reveal() {
  for (const input of document.querySelectorAll("[data-show-when]")) {
    const other = input.form?.elements[input.dataset.showWhen];
    if (!other) continue;
    const value = other.type === "checkbox" ? String(other.checked) : other.value;
    const applies = input.dataset.showFor.split("|").includes(value) && !other.closest?.(".field")?.hidden;
    const field = input.closest(".field") ?? input;
    field.hidden = !applies && !field.classList.contains("invalid");
  }
  for (const section of document.querySelectorAll("fieldset.section:has(.field)")) {
    section.hidden = !section.querySelector(".field:not([hidden])");
  }
}

document.addEventListener("change", ({ target }) => {
  reveal();
  if (target.matches("[data-submit-on-change] select")) target.form.requestSubmit();
});
document.addEventListener("htmx:afterSwap", reveal);

document.addEventListener("click", (event) => {
  const menu = event.target.closest("[data-menu]");
  if (menu) menu.setAttribute("aria-expanded", document.body.classList.toggle("menu-open"));
  if (event.target.closest("[data-back]") && history.length > 1) {
    event.preventDefault();
    history.back();
  }
});

// A second tap on a slow connection must not send a form twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (Date.now() - Number(form.dataset.sentAt ?? 0) < 1000) event.preventDefault();
  else form.dataset.sentAt = Date.now();
});

reveal();
document.querySelector("[aria-invalid=true]")?.focus();
