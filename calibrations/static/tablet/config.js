// What the page was served with: addresses, the release, and every language's words. Nothing about any user.

export const config = JSON.parse(document.getElementById("tablet-config").textContent);

/** The address of one session's endpoint. The server sends each pattern with 0 in the place of the id. */
export function sessionUrl(name, id) {
  return config.urls[name].replace("/0/", `/${id}/`);
}
