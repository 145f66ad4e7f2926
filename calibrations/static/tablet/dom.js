// Screens are plain functions that build elements. `patch` then changes only what differs on the page, so a
// sync in the background never takes a button from under a finger, nor the caret from a text box.

const HANDLERS = ["onclick", "oninput", "onchange", "onpointerdown", "onsubmit"];

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name) || name === "value") element[name] = value;
    else if (name === "class") element.setAttribute(name, [value].flat().filter(Boolean).join(" "));
    else if (name.startsWith("aria-") && value != null) element.setAttribute(name, String(value));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  // Strings become text nodes, so nothing that a user wrote is ever read as markup.
  element.append(...children.flat(Infinity).filter((child) => child));
  return element;
}

export function h(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function button(attributes, ...children) {
  return h("button", { type: "button", ...attributes }, ...children);
}

/** Make `parent`'s children like `wanted`. Elements whose `data-key` differs are never reused for each other. */
export function patch(parent, wanted) {
  const present = [...parent.childNodes];
  wanted.forEach((node, index) => {
    const old = present[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key) old.replaceWith(node);
    else if (old.nodeType === Node.TEXT_NODE) old.data === node.data || (old.data = node.data);
    else update(old, node);
  });
  for (const old of present.slice(wanted.length)) old.remove();
}

function update(old, node) {
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = node[name];
  if (old.matches("input, textarea") && old.value !== node.value) old.value = node.value;
  patch(old, [...node.childNodes]);
}
