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
  const root = h("div", { ...own, ...attributes }, ...children);
  // JupyterLab cancels a new line and an undo anywhere in a cell, if it gets to hear of them.
  root.addEventListener("beforeinput", (input) => input.stopPropagation(), true);
  root.addEventListener("keydown", (press) => {
    if (press.key === "Escape" && !press.isComposing) {
      press.target.blur();
      root.closest(".jp-Cell")?.focus({ preventScroll: true });
    } else if (isSave(press)) {
      press.preventDefault();
      root.parentElement.dispatchEvent(new KeyboardEvent("keydown", press)); // from outside, where shortcuts count
    }
  });
  return root;
}

const isSave = (press) => (press.ctrlKey || press.metaKey) && !press.altKey && press.key.toLowerCase() === "s";
const dim = (text) => h("span", { class: "nx-dim" }, text);
const badge = (text, tone = "") => h("b", { class: `nx-badge ${tone}` }, text);
const caption = (text, ...more) => h("div", { class: "nx-caption" }, text, ...more);

// As `painted` in markup.py, for an array of characters. Without `lineBreaks`, the end of a line is drawn as a space.
function paint(characters, from, to, marks, { lineBreaks = false } = {}) {
  const own = marks.filter(([start, end]) => start < to && end > from);
  const inside = own.flatMap(([start, end]) => [start, end]).filter((cut) => from < cut && cut < to);
  const cuts = [...new Set([from, to, ...inside])].sort((a, b) => a - b);
  return cuts.slice(1).map((high, index) => {
    const low = cuts[index];
    let text = characters.slice(low, high).join("").replaceAll("\r", "");
    if (!lineBreaks) text = text.replace("\n", " ") + (high > characters.length ? " " : "");
    const over = own.filter(([start, end]) => start <= low && high <= end);
    if (!over.length) return text;
    const hue = over.findLast((mark) => typeof mark[3] === "number")?.[3];
    const classes = over.map((mark) => mark[2]).join(" ");
    return h(over.at(-1)[5] ?? "span", { class: classes, style: hue !== undefined && `--name:${hue}` }, text || " ");
  });
}

// Scrolls a pane, and nothing around it, until a part of it can be seen.
function reveal(pane, part) {
  if (!part) return;
  const [outer, inner] = [pane.getBoundingClientRect(), part.getClientRects()[0]];
  if (!inner) return;
  if (inner.top < outer.top + 4 || inner.bottom > outer.bottom - 16) pane.scrollTop += inner.top - outer.top - outer.height / 2;
  if (inner.left < outer.left + 40 || inner.left > outer.right - 24) pane.scrollLeft += inner.left - outer.left - outer.width * 0.7;
}
