// What was typed and not yet saved stays in this browser, so that an expired sign-in or a crash loses no reading.

/** Put back what an earlier visit left unsaved, and keep what is typed from now on. True if anything was put back. */
export function keepUnsaved(form, notice) {
  const place = `labcal desk ${form.action} ${form.dataset.owner} ${form.elements.revision.value}`;
  const names = new Set([...form.querySelectorAll("details [name]")].map((field) => field.name));
  const served = Object.fromEntries([...names].map((name) => [name, form.elements[name].value]));
  const kept = read(place);
  let restored = false;

  // A page that came back with errors already holds what was typed, and none of it is on the server yet.
  if (!("unsaved" in form.dataset)) {
    for (const [name, { before, typed }] of Object.entries(kept)) {
      // Any other value on the server means that this one was saved, or that someone has typed a later one.
      if (served[name] !== before || typed === before) {
        delete kept[name];
        continue;
      }
      form.elements[name].value = typed;
      const field = form.querySelector(`[name="${CSS.escape(name)}"]`);
      (field.closest(".choice") ?? field).classList.add("restored");
      field.closest("details").open = restored = true;
    }
    write(place, kept);
  }

  form.addEventListener("input", ({ target: { name } }) => {
    if (!names.has(name)) return;
    kept[name] = { before: kept[name]?.before ?? served[name], typed: form.elements[name].value };
    write(place, kept);
  });
  notice.hidden = !restored;
  notice.querySelector("button").addEventListener("click", () => {
    for (const name of Object.keys(kept)) delete kept[name];
    write(place, kept);
    form.reset();
    form.dispatchEvent(new Event("discarded"));
    for (const field of form.querySelectorAll(".restored")) field.classList.remove("restored");
    notice.hidden = true;
  });
  return restored;
}

// Storage can be full or switched off. The form then works as any other does.
function read(place) {
  try {
    return JSON.parse(localStorage.getItem(place)) ?? {};
  } catch {
    return {};
  }
}

function write(place, kept) {
  try {
    if (Object.keys(kept).length) localStorage.setItem(place, JSON.stringify(kept));
    else localStorage.removeItem(place);
  } catch {
    // See above.
  }
}
