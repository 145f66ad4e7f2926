// What has been typed but not yet saved as an entry, and other notes that must outlive a reload.
//
// These go to localStorage because it is synchronous: a reload straight after a key press cannot outrun it. It also
// takes no lock, so it keeps a value that has been entered for as long as the queue's storage stalls.

const ENTERED = "entered";
const REPEATED = "repeated";

export class Drafts {
  constructor(user) {
    this.prefix = `labcal-tablet/${user.mark}/`;
    this.unwritten = new Map();
  }

  get(sheet, key) {
    const name = `${this.prefix}${sheet.mark}/${key}`;
    if (this.unwritten.has(name)) return this.unwritten.get(name);
    try {
      return JSON.parse(localStorage.getItem(name));
    } catch {
      return null;
    }
  }

  set(sheet, key, value) {
    const name = `${this.prefix}${sheet.mark}/${key}`;
    try {
      if (value === null) localStorage.removeItem(name);
      else localStorage.setItem(name, JSON.stringify(value));
      this.unwritten.delete(name);
    } catch {
      // Typing must go on when storage is full. Saving the entry is what reports the failure.
      this.unwritten.set(name, value);
    }
  }

  /**
   * Keep half-typed text, with the entries that were on screen when the typing began. Only those get
   * replaced, so a value that arrives from another tablet meanwhile becomes a conflict and is not overwritten.
   */
  type(sheet, key, text) {
    const replaces = this.get(sheet, key)?.replaces ?? sheet.headIds(key);
    this.set(sheet, key, { text, replaces });
    this.withdraw(sheet, key);
  }

  drop(sheet, key) {
    this.set(sheet, key, null);
    this.withdraw(sheet, key);
  }

  /** The ids of the functions that the technician means to take again as left. */
  repeated(sheet) {
    return this.get(sheet, REPEATED) ?? [];
  }

  toggleRepeated(sheet, id) {
    const chosen = this.repeated(sheet);
    this.set(sheet, REPEATED, chosen.includes(id) ? chosen.filter((other) => other !== id) : [...chosen, id]);
  }

  /** The entries that are on their way into the queue, in the order in which they were made. */
  entered(sheet) {
    return this.get(sheet, ENTERED) ?? [];
  }

  /** Whether a name in localStorage is that of such a list. Another tab may have closed before it stored them. */
  isAboutEntered(name) {
    return Boolean(name?.startsWith(this.prefix) && name.endsWith(`/${ENTERED}`));
  }

  keepEntered(sheet, entries) {
    this.set(sheet, ENTERED, entries.length ? entries : null);
  }

  /** A value entered again keeps its first id, so it is stored once even if the first try went through after all. */
  enter(sheet, entry) {
    const before = this.entered(sheet).filter(({ id }) => !sheet.byId.has(id));
    if (before.some(({ key, value }) => key === entry.key && value === entry.value)) return;
    this.keepEntered(sheet, [...before.filter(({ key }) => key !== entry.key), entry]);
  }

  withdraw(sheet, key) {
    const before = this.entered(sheet);
    const after = before.filter((entry) => entry.key !== key);
    if (after.length < before.length) this.keepEntered(sheet, after);
  }

  /** These entries are in the queue now. Clear what was typed for them, unless typing has gone on since. */
  settle(sheet, stored) {
    for (const { id, key } of this.entered(sheet)) {
      if (!stored.some((entry) => entry.id === id)) continue;
      this.drop(sheet, key);
      const at = `at/${sheet.fields.get(key)?.section.id}`;
      if (this.get(sheet, at) === key) this.drop(sheet, at);
    }
  }

  /** localStorage reaches the disk later than the queue, so a power cut can bring back text that was since saved. */
  dropOvertaken(sheet) {
    for (const { key, section } of sheet.fields.values()) {
      const draft = !this.entered(sheet).some((entry) => entry.key === key) && this.get(sheet, key);
      if (!draft || !sheet.heads(key).some((entry) => entry.madeHere && !draft.replaces.includes(entry.id))) continue;
      this.drop(sheet, key);
      this.drop(sheet, `at/${section.id}`);
    }
  }

  forget(sheet) {
    const notes = sheet.layout.sections.flatMap(({ id }) => ["at", "last", "watch"].map((note) => `${note}/${id}`));
    for (const key of [...sheet.fields.keys(), ...notes, "day/answered", REPEATED]) this.drop(sheet, key);
  }

  /** What was typed or entered and is not what is saved, each as {key, value}. */
  unsaved(sheet) {
    const typed = [...sheet.fields.keys()].map((key) => [key, this.get(sheet, key)?.text.trim()]);
    const values = new Map([...typed, ...this.entered(sheet).map(({ key, value }) => [key, value])]);
    const differs = ([key, value]) => value !== undefined && !sheet.holds(key, value);
    return [...values].filter(differs).map(([key, value]) => ({ key, value }));
  }
}
