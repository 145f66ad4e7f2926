// Keeps one input for each name in the formulas.

import { addRow, fieldOf, listOf, read } from "./draft.js";

const asAdded = new WeakMap();

// Returns whether the form changed. A row that anyone has typed in is never taken away.
export function followNames(form, names) {
  const list = listOf(form, "inputs");
  if (!list || !names) return false;
  const nameOf = (row) => fieldOf(row, "name").value.trim();
  const stale = [...list.children].filter(
    (row) => !names.includes(nameOf(row)) && asAdded.get(row) === JSON.stringify(read(row)),
  );
  for (const row of stale) row.remove();
  const present = new Set([...list.children].map(nameOf));
  const added = names.filter((name) => !present.has(name));
  for (const name of added) {
    const row = addRow(list, { name });
    asAdded.set(row, JSON.stringify(read(row)));
  }
  document.getElementById("input-names").replaceChildren(...names.map((name) => new Option(name)));
  return stale.length + added.length > 0;
}
