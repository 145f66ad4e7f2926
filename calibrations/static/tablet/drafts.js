// What has been typed but not yet saved as an entry, and other notes that must outlive a reload.
//
// These go to localStorage because it is synchronous: a reload straight after a key press cannot outrun it.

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
  }

  drop(sheet, key) {
    this.set(sheet, key, null);
  }

  /** localStorage reaches the disk later than the queue, so a power cut can bring back text that was since saved. */
  dropOvertaken(sheet) {
    for (const { key, section } of sheet.fields.values()) {
      const draft = this.get(sheet, key);
      if (!draft || !sheet.heads(key).some((entry) => entry.madeHere && !draft.replaces.includes(entry.id))) continue;
      this.drop(sheet, key);
      this.drop(sheet, `at/${section.id}`);
    }
  }

  forget(sheet) {
    const notes = sheet.layout.sections.flatMap(({ id }) => ["at", "last", "watch"].map((note) => `${note}/${id}`));
    for (const key of [...sheet.fields.keys(), ...notes]) this.drop(sheet, key);
  }

  /** The keys whose typed text is not what is saved. */
  unsaved(sheet) {
    return [...sheet.fields.keys()].filter((key) => {
      const draft = this.get(sheet, key);
      return draft && !sheet.holds(key, draft.text.trim());
    });
  }
}
