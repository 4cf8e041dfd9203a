// Brings the static view of a match or a node to life, from its flat log: see `_log` in tree_view.py.
const CHAIN = 40; // only children in one row
const OPEN_ROWS = 40; // that show before anything is unfolded
const SIBLINGS = 2500; // more than these are listed by the thousand
const PATH = 12; // rules that are named beside the pointer

class Spans {
  constructor(data) {
    Object.assign(this, data, { text: Array.from(data.text), nodes: [], lineStarts: [0] });
    this.text.forEach((character, at) => character === "\n" && this.lineStarts.push(at + 1));
    const waiting = [];
    for (let at = 0, start = 0; at < data.log.length; at += 4) {
      const [rule, step, length, count] = data.log.slice(at, at + 4);
      const node = { rule: data.rules[rule], start: (start += step), end: start + length, count, children: [] };
      node.parent = waiting.at(-1);
      if (node.parent?.children.push(node) === (node.parent?.count ?? -1)) waiting.pop();
      // After the tree come the groups that it leaves out.
      if (at && !node.parent) node.parent = this.nodes.findLast((outer) => outer.start <= node.start && node.end <= outer.end);
      if (count) waiting.push(node);
      this.nodes.push(node);
    }
    // Each character belongs to the shortest span over it, and of equals to the innermost. `free` skips what is taken.
    this.owners = this.text.map(() => null);
    const free = Int32Array.from({ length: this.text.length + 1 }, (_, at) => at);
    const next = (at) => {
      while (free[at] !== at) at = free[at] = free[free[at]];
      return at;
    };
    for (const node of this.nodes.toReversed().sort((a, b) => a.end - a.start - (b.end - b.start))) {
      for (let at = next(node.start); at < node.end; at = next(at)) [this.owners[at], free[at]] = [node, at + 1];
    }
  }

  extent({ start, end }) {
    const place = (at) => {
      const row = firstPast(this.lineStarts, (lineStart) => lineStart > at) - 1;
      return `${this.line + row}:${at - this.lineStarts[row] + (row ? 1 : this.column)}`;
    };
    const words = this.severalLines ? `${place(start)}–${place(end)}` : `${this.offset + start}..${this.offset + end}`;
    return h("span", { class: "nx-dim nx-extent" }, words);
  }

  gist({ start, end }) {
    const beginning = this.text.slice(start, Math.min(end, start + 300)).join("");
    const words = Array.from((this.severalLines && beginning.trim().replace(/\s+/g, " ")) || beginning.replaceAll("\n", "↵"));
    return h("code", {}, words.slice(0, 40).join(""), (words.length > 40 || end - start > 300) && dim("…"));
  }
}

function firstPast(sorted, isPast) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(sorted[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

const chip = ({ rule }) => h("span", { class: "nx-chip", style: `--h:${rule.hue}` }, rule.name);
const between = (items) => items.flatMap((item, at) => (at ? [dim(" › "), item] : item));
const standing = (element, node) => Object.assign(element, { nxNode: node });

function ancestry(node) {
  const path = [];
  for (; node; node = node.parent) path.push(node);
  return path.reverse();
}

// Gives the listing, and its pieces in order.
function drawText(spans) {
  const { text, owners, lineStarts } = spans;
  const style = `--digits:${`${spans.line + lineStarts.length}`.length}`;
  const [listing, pieces] = [h("div", { class: "nx-listing nx-lines", style }), []];
  lineStarts.forEach((first, number) => {
    if (first === text.length) return;
    const last = (lineStarts[number + 1] ?? text.length + 1) - 1;
    // The browser passes over a later hundred lines until they come into sight.
    if (number % 100 === 0) listing.append(h("div", { class: number > 0 && "nx-hundred" }));
    const row = listing.lastChild.appendChild(h("div", { class: "nx-row", "data-line": spans.line + number }));
    let solid = first; // a rule's colour on the indentation would only be noise
    while (solid < last && " \t".includes(text[solid])) solid++;
    for (let start = first, end = first; start < last; start = end) {
      const node = owners[start];
      do end++;
      while (end < last && end !== solid && owners[end] === node);
      const look = node && start >= solid ? { class: "nx-t", style: `--name:${node.rule.hue}` } : {};
      const element = row.appendChild(standing(h("span", look, text.slice(start, end).join("").replaceAll("\r", "")), node));
      pieces.push({ start, end, element });
    }
  });
  return [listing, pieces];
}

// A row stands for a node and its chain of only children. What is below it is drawn when it is first opened.
function drawRow(spans, head) {
  const chain = [head];
  while (chain.length < CHAIN && chain.at(-1).count === 1) chain.push(chain.at(-1).children[0]);
  const [label, below] = [standing(h("span", { class: "nx-p" }), head), chain.at(-1).children];
  const name = (whole) => {
    const chips = chain.map((node) => standing(chip(node), node));
    const onclick = (click) => (click.preventDefault(), name(true));
    const gap = h("button", { type: "button", class: "nx-gap", title: "Show the rules between", onclick }, `+${chain.length - 2}`);
    label.classList.toggle("nx-whole", whole);
    fill(label, [...between(whole || chain.length < 4 ? chips : [chips[0], gap, chips.at(-1)]), " ", spans.gist(head), " ", spans.extent(head)]);
  };
  name(false);
  const row = below.length ? branch(spans, label, below) : h("div", { class: "nx-leaf" }, label);
  for (const node of chain) Object.assign(node, { row, label });
  return row;
}

function branch(spans, label, nodes) {
  const row = h("details", { ontoggle: () => row.open && row.unfold() }, h("summary", {}, label));
  row.unfold = () => {
    row.open = true;
    if (row.childElementCount > 1) return;
    const rows = [];
    for (let first = 0; nodes.length > SIBLINGS && first < nodes.length; first += 1000) {
      const some = nodes.slice(first, first + 1000);
      rows.push(branch(spans, [dim(`${first + 1} to ${first + some.length} `), spans.extent({ ...some[0], end: some.at(-1).end })], some));
      for (const node of some) node.thousand = rows.at(-1);
    }
    row.append(h("div", { class: "nx-branch" }, rows.length ? rows : nodes.map((node) => drawRow(spans, node))));
  };
  return Object.assign(row, { nodes });
}

// The rule, its path and its definition. A ladder of rules over one text is named by its ends.
function describe(spans, node) {
  const alike = (a, b) => b && a.start === b.start && a.end === b.end;
  const inLadder = (at, all) => [-1, 1].every((side) => alike(all[at], all[at + side])) && [-2, 2].some((side) => alike(all[at], all[at + side]));
  let path = ancestry(node).map((each, at, all) => (inLadder(at, all) ? "…" : each.rule.name));
  path = path.filter((name, at) => name !== "…" || path[at - 1] !== "…");
  if (path.length > PATH) path = [path[0], "…", ...path.slice(2 - PATH).filter((name, at) => at || name !== "…")];
  const definition = h("code");
  definition.innerHTML = node.rule.definition; // escaped by the kernel
  return [h("div", {}, chip(node), spans.extent(node)), h("div", { class: "nx-path" }, between(path)), definition];
}

function enlivenTree(view, data) {
  const spans = new Spans(data);
  const [root] = spans.nodes;
  const tip = view.appendChild(h("div", { class: "nx-tip", popover: "manual", role: "tooltip" }));
  const tree = h("div", { class: "nx-scroll nx-tree" }, root.count > 0 && drawRow(spans, root));
  for (let level = [root], shown = 1; level.length; ) {
    const rows = level.map((node) => node.row).filter((row) => row?.unfold);
    level = rows.flatMap((row) => row.nodes);
    if ((shown += level.length) > OPEN_ROWS && rows.length > 1) break;
    for (const row of rows) row.unfold();
  }

  // The static bars and groups say which span they stand for, and the cells over the bars which text they hold.
  const within = (element) => element.dataset.span.split(" ").map((at) => at - spans.offset);
  for (const element of view.querySelectorAll("[data-rule]")) {
    const [start, end] = within(element);
    standing(element, spans.nodes.find((node) => node.start === start && node.end === end && node.rule.name === element.dataset.rule));
    element.removeAttribute("title");
  }
  let listing, pieces;
  if (data.charted) {
    view.querySelector(".nx-tree")?.parentElement.replaceWith(tree);
    pieces = [...view.querySelectorAll("[data-span]:not([data-rule])")].map((element) => {
      const [start, end] = within(element);
      return { start, end, element: standing(element, spans.owners[start]) };
    });
  } else {
    [listing, pieces] = drawText(spans);
    fill(view.querySelector(".nx-spans"), [h("div", { class: "nx-panes" }, listing, root.count > 0 && tree)]);
  }

  const textOf = (node) => pieces.slice(firstPast(pieces, ({ end }) => end > node.start), firstPast(pieces, ({ start }) => start >= node.end));
  const marker = (kind, marked = []) => (elements) => {
    for (const element of marked) element?.classList.remove(kind);
    for (const element of (marked = elements)) element?.classList.add(kind);
  };
  const [point, choose] = [marker("nx-pointed"), marker("nx-chosen")];
  const under = ({ target }) => {
    while (target !== view && target && !target.nxNode) target = target.parentElement;
    return target?.nxNode;
  };
  let pointed;
  function follow(move) {
    const node = move.type === "mousemove" ? under(move) : undefined;
    if (node !== pointed) {
      point(node ? [node.label, ...textOf(node).map(({ element }) => element)] : []);
      if (node) fill(tip, describe(spans, node));
      tip.togglePopover(Boolean((pointed = node)));
    }
    if (!node) return;
    const [x, y] = [move.clientX + 14, move.clientY + 20];
    const right = listing?.contains(move.target) ? listing.getBoundingClientRect().right : Infinity; // clear of the tree
    tip.style.left = `${Math.max(4, Math.min(x, Math.min(right, innerWidth) - tip.offsetWidth - 4))}px`;
    tip.style.top = `${Math.max(4, y + tip.offsetHeight > innerHeight ? y - 34 - tip.offsetHeight : y)}px`;
  }
  for (const kind of ["mousemove", "mouseleave"]) view.addEventListener(kind, follow);
  view.addEventListener("click", (click) => {
    const node = under(click);
    if (!node) return;
    if (tree.contains(click.target)) return listing && reveal(listing, textOf(node)[0]?.element);
    const path = ancestry(node);
    for (const each of path) {
      each.thousand?.unfold();
      if (each !== node) each.row?.unfold?.();
    }
    const { label } = path.findLast((each) => each.label) ?? {};
    if (data.charted) tree.closest(".nx-fold")?.setAttribute("open", "");
    if (label && ![...label.children].some((part) => part.nxNode === node)) label.querySelector("button")?.click();
    choose([label]);
    reveal(tree, label);
    if (label) tree.scrollLeft += Math.max(0, label.getBoundingClientRect().left - tree.getBoundingClientRect().left - tree.clientWidth * 0.4);
  });
}
