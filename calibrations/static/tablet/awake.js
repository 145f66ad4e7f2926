// Keeps the screen lit while a reading settles, since a gloved hand cannot unlock a tablet. Needs HTTPS.

const LIT_MS = 10 * 60_000;
let lock = null;
let timer = null;

export async function keepAwake() {
  clearTimeout(timer);
  timer = setTimeout(() => lock?.release(), LIT_MS);
  if (!lock || lock.released) lock = await navigator.wakeLock?.request("screen").catch(() => null);
}
