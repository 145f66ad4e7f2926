// What was typed survives a reload, a slip of the Back button and a new sign-in, for as long as the tab is open.

const keyOf = (form, page = location.pathname + location.search) => `labcal.editor.${form.dataset.user}.${page}`;

function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // Storage may be off or full; the form itself still holds everything.
  }
}

// Returns whether it worked. `page` hands the draft to the editor at another address.
export const keep = (form, draft, page) =>
  withStorage((storage) => storage.setItem(keyOf(form, page), JSON.stringify(draft)) ?? true);
export const kept = (form) => withStorage((storage) => JSON.parse(storage.getItem(keyOf(form))));
export const forget = (form) => withStorage((storage) => storage.removeItem(keyOf(form)));
