// The present state of one field sheet, worked out from its log of entries by the same rules as on the server.

import { app } from "./app.js";
import { toNumber } from "./decimals.js";
import { withStops } from "./released.js";
import { NO_AS_FOUND, calledFor } from "./rules.js";

const OPEN = ["draft", "returned"];

const known = new WeakMap();

/** Every field by its key, with its section and its stop. A long layout outlives many sheets, and is walked once. */
function fieldsOf(layout) {
  if (known.has(layout)) return known.get(layout);
  const fields = new Map();
  for (const section of layout.sections) {
    for (const field of section.fields) fields.set(field.key, { ...field, section });
    for (const stop of section.stops) fields.get(stop.key).stop = stop;
  }
  known.set(layout, fields);
  return fields;
}

export class Sheet {
  constructor(session, entries) {
    this.session = session;
    this.mark = session.mark;
    this.layout = withStops(session.layout);
    this.fields = fieldsOf(this.layout);
    this.entries = entries;
    this.waiting = entries.filter((entry) => entry.state === "waiting");
    this.refused = entries.filter((entry) => entry.state === "refused");
    this.byId = new Map(entries.map((entry) => [entry.id, entry]));

    this.counted = entries.filter((entry) => entry.state === "waiting" || entry.state === "stored");
    const replaced = new Set(this.counted.flatMap((entry) => entry.replaces.map((id) => `${entry.key} ${id}`)));
    this.present = new Map();
    for (const entry of this.counted) {
      if (!replaced.has(`${entry.key} ${entry.id}`)) this.present.set(entry.key, [...this.heads(entry.key), entry]);
    }

    const asLeft = [...this.present.keys()].filter((key) => key.startsWith("as_left:") && this.filled(key));
    /** The functions that have a value as left, with 0 for the item's first. */
    this.begunAsLeft = new Set(asLeft.map((key) => Number(key.match(/^as_left:f(\d+):/)?.[1] ?? 0)));
  }

  get open() {
    return OPEN.includes(this.session.status);
  }

  get editable() {
    return this.open && !this.session.submission;
  }

  /** The entries that hold a key's present value: those that no other entry replaces. */
  heads(key) {
    return this.present.get(key) ?? [];
  }

  headIds(key) {
    return this.heads(key).map((entry) => entry.id);
  }

  same(key, one, other) {
    if (one.trim() === other.trim()) return true;
    return this.fields.get(key)?.kind === "number" && toNumber(one) !== null && toNumber(one) === toNumber(other);
  }

  conflicted(key) {
    const heads = this.heads(key);
    return heads.some((entry) => !this.same(key, entry.value, heads[0].value));
  }

  /** The saved text of a key; empty when there is none, or while it is in conflict. */
  value(key) {
    return this.conflicted(key) ? "" : (this.heads(key).at(-1)?.value.trim() ?? "");
  }

  /** Whether saving this very text would change nothing. */
  holds(key, text) {
    return !this.conflicted(key) && this.value(key) === text;
  }

  /** The saved text, or else the value that stands in for it. */
  effective(key) {
    return this.conflicted(key) ? "" : this.value(key) || (this.fields.get(key)?.default ?? "");
  }

  filled(key) {
    return this.heads(key).some((entry) => entry.value.trim() !== "");
  }

  corrected(key) {
    return this.heads(key).some((entry) => entry.reason);
  }

  /** A reading taken before a change of set-up, such as another unit, which a person must confirm. */
  outdated(key) {
    const field = this.fields.get(key);
    if (!field?.section.stage && (field?.kind !== "number" || field.section.kind === "fields")) return false;
    const old = (entry) => entry.outdated ?? entry.revision !== this.layout.revision;
    return this.filled(key) && this.heads(key).every(old);
  }

  /** Whether an entry in place of `replaces` changes a saved number, which takes a reason. */
  needsReason(key, text, replaces) {
    if (this.fields.get(key)?.kind !== "number") return false;
    return replaces.map((id) => this.byId.get(id)?.value).some((value) => value && !this.same(key, value, text));
  }

  /** Whether one function of several is taken again as left: it has been begun, or chosen on this tablet. */
  isRepeated(id, chosen = app.drafts.repeated(this)) {
    return this.filled(NO_AS_FOUND) || this.begunAsLeft.has(id) || chosen.includes(id);
  }

  /** Those that apply. */
  get sections() {
    const chosen = app.drafts.repeated(this);
    return this.layout.sections.filter(({ when, optional, function: of }) => {
      return (!when || this.value(when.key) === when.value) && (!optional || this.isRepeated(of.id, chosen));
    });
  }

  required(key) {
    const field = this.fields.get(key);
    const { unless } = field.section;
    return field.required ? !(unless && this.filled(unless)) : calledFor(this, field);
  }

  /** How many of a section's required fields are filled. */
  progress(section) {
    const keys = section.fields.map((field) => field.key).filter((key) => this.required(key));
    return { done: keys.filter((key) => this.filled(key)).length, total: keys.length };
  }

  get conflicts() {
    return [...this.present.keys()].filter((key) => this.conflicted(key));
  }

  /** Keys that hold a value but are no longer on the sheet, as after a change of test points. */
  get strays() {
    return [...this.present.keys()].filter((key) => !this.fields.has(key) && this.filled(key));
  }

  label(key) {
    const field = this.fields.get(key);
    if (!field) return key;
    return field.section.stage ? `${field.section.title}: ${field.label}` : field.label;
  }
}
