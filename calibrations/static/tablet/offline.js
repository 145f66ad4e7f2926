// What this browser can do with no network: the service worker and lasting storage.

import { config } from "./config.js";

export const offline = {
  /** "missing" over plain HTTP, "installing", "ready", or "failed", as with a certificate that is not trusted. */
  worker: "serviceWorker" in navigator ? "installing" : "missing",
  persistent: null,
  newRelease: false,
};

let registration = null;

export async function installWorker(onChange) {
  if (offline.worker === "missing") return;
  const report = (state) => {
    offline.worker = state;
    onChange();
  };
  try {
    registration = await navigator.serviceWorker.getRegistration(config.urls.app);
    if (!registration?.active) {
      registration = await navigator.serviceWorker.register(config.urls.worker, { scope: config.urls.app });
      await settled(registration.installing ?? registration.waiting);
    }
    report(registration.active ? "ready" : "failed");
  } catch {
    report("failed");
  }
}

function settled(worker) {
  return new Promise((resolve) => {
    const check = () => (!worker || ["activated", "redundant"].includes(worker.state)) && resolve();
    worker?.addEventListener("statechange", check);
    check();
  });
}

/** Fetch a new release in the background. The page in use is left alone until the technician reloads it. */
export async function noteRelease(release, onChange) {
  if (release === config.release || offline.newRelease) return;
  if (registration) {
    try {
      await registration.update();
    } catch {
      return;
    }
    const worker = registration.installing ?? registration.waiting;
    await settled(worker);
    if (worker?.state === "redundant") return;
  }
  offline.newRelease = true;
  onChange();
}

/** Ask the browser not to clear this site's storage when the device runs short of space. */
export async function askToPersist() {
  offline.persistent = (await navigator.storage?.persist?.().catch(() => false)) ?? false;
}
