// The form as data. A draft holds every field as it was typed; only the server reads numbers.
//
//   data-field="unit"          a control of the nearest row, or of the form itself
//   data-list="inputs"         rows, each a copy of <template data-rows="inputs">
//   data-when="kind:a b"       shown while the row's (or the form's) field `kind` is a or b; `*` is any value

const SCOPE = "[data-row], [data-editor]";
let serial = 0;

export const scopeOf = (element) => element.parentElement.closest(SCOPE);
const owned = (scope, selector) => [...scope.querySelectorAll(selector)].filter((found) => scopeOf(found) === scope);
export const fieldOf = (scope, name) => owned(scope, "[data-field]").find((found) => found.dataset.field === name);
export const listOf = (scope, name) => owned(scope, "[data-list]").find((found) => found.dataset.list === name);
export const noteOf = (scope) => owned(scope, "[data-note]")[0];

const valueOf = (control) => (control.type === "checkbox" ? (control.checked ? "yes" : "") : control.value);

export function read(scope) {
  const draft = {};
  for (const control of owned(scope, "[data-field]")) draft[control.dataset.field] = valueOf(control);
  for (const list of owned(scope, "[data-list]")) draft[list.dataset.list] = [...list.children].map(read);
  return draft;
}

export function write(scope, draft) {
  for (const control of owned(scope, "[data-field]")) {
    const value = draft[control.dataset.field] ?? control.options?.[0].value ?? "";
    if (control.type === "checkbox") control.checked = Boolean(value);
    else control.value = value;
    // A stored choice that the list lacks must come back as a refusal, not turn into "none".
    if (control.tagName === "SELECT" && control.value !== value && value) control.add(new Option(value, value, false, true));
  }
  for (const list of owned(scope, "[data-list]")) {
    list.replaceChildren();
    for (const values of draft[list.dataset.list] ?? []) addRow(list, values);
  }
  showWhatApplies(scope);
}

export function addRow(list, values = {}) {
  const row = document.querySelector(`template[data-rows="${list.dataset.list}"]`).content.firstElementChild.cloneNode(true);
  list.append(row);
  linkLabels(row);
  write(row, values);
  return row;
}

export function linkLabels(scope) {
  for (const control of owned(scope, "[data-field]")) {
    control.id = `field-${++serial}`;
    control.closest(".cell")?.querySelector("label").setAttribute("for", control.id);
  }
}

// Hidden fields keep their text, so trying another kind and coming back loses nothing.
export function showWhatApplies(scope) {
  for (const part of owned(scope, "[data-when]")) {
    const [name, values] = part.dataset.when.split(":");
    const control = fieldOf(scope, name);
    const value = control ? valueOf(control) : "";
    part.hidden = !(values === "*" ? value : values.split(" ").includes(value));
  }
}

// The element at a path such as "inputs.1.components.0.u", or the nearest one on the way to it.
export function locate(form, path) {
  const steps = path.split(".");
  let scope = form;
  for (let at = 0; at < steps.length; at += 2) {
    const list = listOf(scope, steps[at]);
    if (!list) {
      const control = fieldOf(scope, steps[at]);
      return control && !control.closest("[hidden]") ? control : scope;
    }
    const row = list.children[steps[at + 1]];
    if (!row) return list;
    scope = row;
  }
  return scope;
}
