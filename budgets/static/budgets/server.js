// Requests. A failure becomes an Error whose message can be shown; the form is never left or reloaded.

export const words = JSON.parse(document.getElementById("editor-words").textContent);

async function request(url, options = {}) {
  let response;
  try {
    response = await fetch(url, { ...options, redirect: "manual" });
  } catch {
    throw new Error(words.offline);
  }
  if (response.type === "opaqueredirect" || response.status === 401) throw new Error(words.signedOut);
  if (response.ok || isJson(response)) return response;
  throw new Error(response.status === 403 ? words.signedOut : `${words.failed} (${response.status})`);
}

const isJson = (response) => response.headers.get("Content-Type")?.startsWith("application/json");

export function post(form, url, body) {
  // Signing in again in another tab changes the token; the cookie always has the present one.
  const token = document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1] ?? form.elements.csrfmiddlewaretoken.value;
  const upload = body instanceof FormData;
  return request(url, {
    method: "POST",
    headers: { "X-CSRFToken": token, ...(upload ? {} : { "Content-Type": "application/json" }) },
    body: upload ? body : JSON.stringify(body),
  });
}

export const get = async (url) => (await request(url)).json();

export async function download(response) {
  const address = URL.createObjectURL(await response.blob());
  const name = response.headers.get("Content-Disposition").match(/filename="([^"]+)"/)?.[1] ?? "budget";
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
