// IndexedDB as promises. A write resolves only when the browser has flushed it to the disk.

export function result(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

export class Database {
  /** `create` builds the stores. A later release may add to them, but must never drop or empty one. */
  constructor(name, create) {
    this.name = name;
    this.create = create;
    this.connection = null;
  }

  async open() {
    const request = indexedDB.open(this.name, 1);
    request.onupgradeneeded = () => this.create(request.result);
    const connection = await result(request);
    connection.onversionchange = () => connection.close();
    return connection;
  }

  async begin(stores, mode) {
    const start = () => this.connection.transaction(stores, mode, { durability: "strict" });
    try {
      return start();
    } catch {
      // Not opened yet, or the browser closed the connection while the tablet slept.
      this.connection = await this.open();
      return start();
    }
  }

  /** Run `work` on the named stores, all or nothing. It may await nothing but requests of this transaction. */
  async run(stores, mode, work) {
    const transaction = await this.begin(stores, mode);
    const ended = new Promise((resolve) => {
      transaction.oncomplete = () => resolve(null);
      transaction.onabort = () => resolve(transaction.error ?? new DOMException("", "AbortError"));
    });
    let outcome;
    try {
      outcome = await work(...stores.map((name) => transaction.objectStore(name)));
    } catch (error) {
      try {
        transaction.abort();
      } catch {
        // The failure has aborted it already.
      }
      throw error;
    }
    const failure = await ended;
    if (failure) throw failure;
    return outcome;
  }

  read(stores, work) {
    return this.run(stores, "readonly", work);
  }

  write(stores, work) {
    return this.run(stores, "readwrite", work);
  }
}
