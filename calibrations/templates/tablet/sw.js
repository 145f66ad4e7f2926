// Keeps one release of the tablet's page and files, so that it opens with no network. It holds no user's data
// and never touches the queue. Any other request goes to the network as if there were no worker.

const { release, page, files } = JSON.parse("{{ manifest|escapejs }}");
const PREFIX = "labcal-tablet-";
const CACHE = PREFIX + release;

async function fetchOfThisRelease(url) {
  const response = await fetch(url, { cache: "no-store", redirect: "error" });
  if (!response.ok || response.headers.get("X-Tablet-Release") !== release) throw new Error(`${url} is not of ${release}`);
  const cache = await caches.open(CACHE);
  await cache.put(url, response);
}

self.addEventListener("install", (event) => {
  // All or nothing: if one file fails, the release before this one stays in use.
  event.waitUntil(Promise.all([page, ...files].map(fetchOfThisRelease)).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => {
  const dropOthers = async () => {
    const others = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
    await Promise.all(others.map((name) => caches.delete(name)));
    await self.clients.claim();
  };
  event.waitUntil(dropOthers());
});

self.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (event.request.method !== "GET" || origin !== self.location.origin) return;
  if (pathname !== page && !files.includes(pathname)) return;
  const kept = caches.match(pathname, { cacheName: CACHE, ignoreVary: true });
  event.respondWith(kept.then((response) => response ?? fetch(event.request)));
});
