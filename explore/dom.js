// Shared by the widgets. Children that are strings become text nodes, so a user's text stays text.
function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

function fill(element, children) {
  element.replaceChildren();
  for (const child of children) if (child) element.append(child);
}

// The data attribute keeps JupyterLab's own shortcuts off the keys that are pressed inside.
function widgetRoot(kind, attributes, ...children) {
  const own = { class: `${ROOT_CLASSES} nx-widget ${kind}`, "data-lm-suppress-shortcuts": "true" };
  return h("div", { ...own, ...attributes }, ...children);
}

const dim = (text) => h("span", { class: "nx-dim" }, text);
const badge = (text, tone = "") => h("b", { class: `nx-badge ${tone}` }, text);
const caption = (text, ...more) => h("div", { class: "nx-caption" }, text, ...more);
