// One user's sessions and entries on this device. Each user has a database of their own.
//
// An entry is "waiting" until the server names it, and then "stored". One that the server turns down is
// "refused", and "set aside" once the technician has seen that. Only stored entries are ever deleted.
//
// A session is read and written with every entry, and the layout of a hundred functions takes megabytes. So that of
// several functions is kept apart, as a row among the entries, and the session has only its outline.

import { newId } from "./ids.js";
import { Sheet } from "./sheet.js";
import { Database, result } from "./storage.js";

const STORES = ["sessions", "entries"];

function createStores(connection) {
  connection.createObjectStore("sessions", { keyPath: "mark" });
  // The order of entry comes from a counter, since a tablet's clock may be wrong or jump.
  const entries = connection.createObjectStore("entries", { keyPath: "order", autoIncrement: true });
  entries.createIndex("session", "session");
}

function entriesOf(entries, mark) {
  return result(entries.index("session").getAll(mark));
}

/** Of the layout that is kept apart, there is one row or none. */
function layoutRows(entries, mark) {
  return result(entries.index("session").getAllKeys(`${mark}/layout`));
}

async function dropLayout(entries, mark) {
  for (const order of await layoutRows(entries, mark)) entries.delete(order);
}

/** What the session's own row holds of the layout. */
async function keepLayout(entries, mark, given) {
  await dropLayout(entries, mark);
  if (!given.tests?.[1]) return given;
  const layout = { ...given, copy: newId() };
  entries.add({ session: `${mark}/layout`, layout });
  return { ...layout, sections: [] };
}

function lastSeq(arrived) {
  return arrived.at(-1)?.seq ?? 0;
}

/** Fold the server's copies of entries into `known`, a map by id, and return those that changed. */
function merge(known, arrived, mark) {
  return arrived.map((entry) => {
    const merged = { ...known.get(entry.id), ...entry, session: mark, state: "stored" };
    known.set(entry.id, merged);
    return merged;
  });
}

export class Queue {
  /** `onStale` is called when the disk may hold more than is on screen, and could not be read. */
  constructor(user, device, { onChange, onStale }) {
    Object.assign(this, { user, device, onChange, onStale });
    this.sheets = new Map();
    this.stale = false;
    this.database = new Database(`labcal-tablet-${user.mark}`, createStores);
    this.tabs = new BroadcastChannel(this.database.name);
    this.tabs.onmessage = (message) => this.load([message.data]).catch(() => this.lagBehind());
  }

  lagBehind() {
    this.stale = true;
    this.onStale();
  }

  async loadAll() {
    const marks = await this.database.read(["sessions"], (sessions) => result(sessions.getAllKeys()));
    await this.load([...new Set([...marks, ...this.sheets.keys()])]);
    this.stale = false;
  }

  /** [mark, session, entries]. A layout that is kept apart is read again only when it is another copy. */
  async held(sessions, entries, mark) {
    const [session, made] = await Promise.all([result(sessions.get(mark)), entriesOf(entries, mark)]);
    if (session && !session.layout.sections.length) {
      const shown = this.sheets.get(mark)?.layout;
      const read = async () => (await entriesOf(entries, `${mark}/layout`))[0]?.layout ?? session.layout;
      session.layout = shown?.copy === session.layout.copy ? shown : await read();
    }
    return [mark, session, made];
  }

  async load(marks) {
    const read = (...stores) => Promise.all(marks.map((mark) => this.held(...stores, mark)));
    this.show(await this.database.read(STORES, read));
  }

  /** The screen is always drawn from what the disk holds, never from what was meant to be written. */
  show(found) {
    for (const [mark, session, entries] of found) {
      if (session) this.sheets.set(mark, new Sheet(session, entries));
      else this.sheets.delete(mark);
    }
    this.onChange();
  }

  /** It reads back in the same transaction, so that a write cannot succeed and then go unseen. */
  async change(mark, work) {
    const both = async (...stores) => [await work(...stores), await this.held(...stores, mark)];
    const [outcome, found] = await this.database.write(STORES, both);
    this.tabs.postMessage(mark);
    this.show([found]);
    return outcome;
  }

  unsentCount() {
    return [...this.sheets.values()].reduce((sum, sheet) => sum + sheet.waiting.length + sheet.refused.length, 0);
  }

  /** An entry for a change {key, value, replaces, reason}. Its id and time are fixed before any try to store it. */
  newEntry(sheet, change) {
    return {
      id: newId(),
      reason: "",
      ...change,
      session: sheet.mark,
      revision: sheet.layout.revision,
      author: this.user.name,
      device: this.device,
      device_time: new Date().toISOString(),
      state: "waiting",
      madeHere: true,
    };
  }

  /** Store those of the new entries that are not stored yet, all or nothing. */
  add(sheet, fresh) {
    return this.change(sheet.mark, async (sessions, entries) => {
      const [, session, stored] = await this.held(sessions, entries, sheet.mark);
      // Another tab may have removed the session a moment ago, and an entry without one would never be sent.
      if (!session) sessions.put({ ...sheet.session, cursor: 0 });
      for (const entry of fresh) if (!stored.some(({ id }) => id === entry.id)) entries.add(entry);
    });
  }

  updateSession(mark, values) {
    return this.change(mark, async (sessions) => {
      const session = await result(sessions.get(mark));
      if (session) sessions.put({ ...session, ...values });
    });
  }

  setState(mark, chosen, state) {
    const ids = new Set(chosen.map((entry) => entry.id));
    return this.change(mark, async (_sessions, entries) => {
      for (const entry of await entriesOf(entries, mark)) {
        if (ids.has(entry.id) && entry.state !== "stored") entries.put({ ...entry, state });
      }
    });
  }

  /** Take in the answer to a sync. An entry that the answer does not name stays waiting. */
  acknowledge(mark, answer) {
    return this.change(mark, async (sessions, entries) => {
      const session = await result(sessions.get(mark));
      if (!session) return;
      const known = new Map((await entriesOf(entries, mark)).map((entry) => [entry.id, entry]));
      const named = answer.stored.filter((id) => known.has(id)).map((id) => ({ id }));
      for (const entry of merge(known, [...named, ...answer.entries], mark)) entries.put(entry);
      for (const { id, message } of answer.refused) {
        if (known.has(id)) entries.put({ ...known.get(id), state: "refused", message });
      }
      const cursor = Math.max(session.cursor, lastSeq(answer.entries));
      sessions.put({ ...session, cursor, status: answer.status, gone: false });
    });
  }

  /** Take in the whole of a session: its layout and every entry that the server holds. */
  adopt({ entries: arrived, ...session }) {
    return this.change(session.mark, async (sessions, entries) => {
      const before = await result(sessions.get(session.mark));
      const known = new Map((await entriesOf(entries, session.mark)).map((entry) => [entry.id, entry]));
      const onServer = new Set(arrived.map((entry) => entry.id));
      for (const entry of known.values()) {
        if (entry.state !== "stored" || onServer.has(entry.id)) continue;
        // The server once had this entry and has it no more: it was restored from a backup.
        if (entry.madeHere) entries.put({ ...entry, state: "waiting" });
        else entries.delete(entry.order);
      }
      for (const entry of merge(known, arrived, session.mark)) entries.put(entry);
      const layout = await keepLayout(entries, session.mark, session.layout);
      sessions.put({ ...before, ...session, layout, cursor: lastSeq(arrived), gone: false });
    });
  }

  /** Remove a session from the device, unless anything of it is not on the server. */
  remove(mark) {
    return this.change(mark, async (sessions, entries) => {
      const [, session, made] = await this.held(sessions, entries, mark);
      if (session?.submission || made.some((entry) => entry.state !== "stored")) return false;
      for (const entry of made) entries.delete(entry.order);
      await dropLayout(entries, mark);
      sessions.delete(mark);
      return true;
    });
  }
}
