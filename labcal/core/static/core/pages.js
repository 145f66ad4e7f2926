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

const signedOut = document.getElementById("signed-out");
let checkedAt = Date.now();
const unchecked = () => signedOut && Date.now() - checkedAt > 60_000;

/** Ask whether the sign-in still holds, which also prolongs it. */
async function checkSignIn() {
  const state = await fetch(signedOut.dataset.stateUrl).then((answer) => answer.json()).catch(() => ({}));
  signedOut.hidden = Boolean(state.signed_in);
  checkedAt = state.signed_in ? Date.now() : 0;
  if (!state.signed_in) return false;
  for (const input of document.getElementsByName("csrfmiddlewaretoken")) input.value = state.csrf;
  document.body.setAttribute("hx-headers", JSON.stringify({ "X-CSRFToken": state.csrf }));
  return true;
}

// Someone who types is not idle.
document.addEventListener("input", () => {
  if (!unchecked() || !signedOut.hidden) return;
  checkedAt = Date.now();
  checkSignIn();
});

// In another tab the user may sign out, or sign in again, which also changes the forms' token.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) checkedAt = 0;
  else if (signedOut && !signedOut.hidden) checkSignIn();
});

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.getAttribute("method") !== "post" || event.defaultPrevented) return;
  if (unchecked() && form.closest("main")) {
    // Sent on an ended sign-in, the form would be lost on the way to the sign-in page.
    event.preventDefault();
    if (await checkSignIn()) form.requestSubmit(event.submitter);
    else signedOut.scrollIntoView();
  } else if (Date.now() - Number(form.dataset.sentAt ?? 0) < 500) {
    event.preventDefault(); // a double tap
  } else {
    form.dataset.sentAt = Date.now();
  }
});

reveal();
document.querySelector("[aria-invalid=true]")?.focus();
