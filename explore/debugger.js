// The debugger. Its data is made by debugger_data in trace_view.py.
const [NARROWEST, WIDEST] = [20, 46]; // pixels for a character of the subject
const BAR_ROWS = 6;
const LOG_ROWS = 9;
const STACK_ROWS = 8;

class Recording {
  constructor(data) {
    Object.assign(this, data);
    this.source = Array.from(data.source);
    this.subject = Array.from(data.subject);
    this.events = data.events.map(([kind, message, span, start, pos, depth, call, captures, origin]) => ({
      kind, span, start, pos, depth, call, origin,
      message: data.messages[message],
      captures: data.captures[captures],
      tone: data.tones[kind] ?? "",
    }));
    this.last = this.events.length - 1;
    this.deepest = this.events.reduce((most, event) => Math.max(most, event.depth), 0);
    this.furthest = this.furthestFailure();
  }

  // Measured from the start of its attempt, for every search ends by failing at the end of the subject.
  furthestFailure() {
    let found = null, most = -1, foundIn = -1, start = 0;
    this.events.forEach(({ kind, pos }, at) => {
      if (kind === "attempt") start = pos;
      if (kind === "fail" && (pos - start > most || (pos - start === most && start === foundIn))) {
        [found, most, foundIn] = [at, pos - start, start];
      }
    });
    return found;
  }

  // The nearest event in that direction that passes the test, or null.
  seek(from, direction, test) {
    for (let at = from + direction; at >= 0 && at <= this.last; at += direction) if (test(this.events[at])) return at;
    return null;
  }

  // The "call" events of the calls that are open, innermost first. One that begins or is re-entered here counts.
  stack(at) {
    const { kind, call, origin } = this.events[at];
    const calls = [];
    let open = kind === "call" ? at : kind === "reenter" ? origin : call;
    for (; open !== null; open = this.events[open].call) calls.push(open);
    return calls;
  }

  // The "return" events on the path that leads here: backtracking has undone all between a choice and its resumption.
  returned(at) {
    const found = [];
    if (this.events[at].kind === "reenter") at = this.seek(at, 1, (event) => event.kind === "backtrack") ?? 0;
    for (; at >= 0 && this.events[at].kind !== "attempt"; at--) {
      const event = this.events[at];
      if (event.kind === "backtrack") at = event.origin;
      else if (event.kind === "return") found.push(event);
    }
    return found;
  }

  attemptStart(at) {
    return this.events[this.seek(at + 1, -1, (event) => event.kind === "attempt") ?? 0].pos;
  }

  quote(start, end) {
    const shown = this.subject.slice(Math.max(0, start - this.offset), Math.max(0, Math.min(end, start + 24) - this.offset));
    return `'${shown.join("")}${shown.length < end - start ? "…" : ""}'`;
  }

  chip(name) {
    return h("span", { class: "nx-chip", style: `--h:${this.hues[name]}` }, name);
  }
}

// Each move gives the event to go to, or null where there is none.
function moves(run) {
  const ofKind = (kind, direction) => (at) => run.seek(at, direction, (event) => event.kind === kind);
  const within = (direction, levels) => (at) => run.seek(at, direction, (e) => e.depth <= run.events[at].depth - levels);
  return [
    [
      { label: "First", key: "Home", to: (at) => (at > 0 ? 0 : null) },
      { label: "Back over", key: "ArrowUp", hint: "Step back, over calls", to: within(-1, 0) },
      { label: "← Back", key: "ArrowLeft", hint: "Step back, into calls", to: (at) => (at > 0 ? at - 1 : null) },
      { label: "Step →", key: "ArrowRight", hint: "Step, into calls", to: (at) => (at < run.last ? at + 1 : null) },
      { label: "Over", key: "ArrowDown", hint: "Step over calls", to: within(1, 0) },
      { label: "Out", key: "o", hint: "Run until this call ends", to: within(1, 1) },
      { label: "Last", key: "End", to: (at) => (at < run.last ? run.last : null) },
    ],
    [
      { label: "← Failure", key: "F", hint: "Previous failure", to: ofKind("fail", -1) },
      { label: "Failure →", key: "f", hint: "Next failure", to: ofKind("fail", 1) },
      { label: "Furthest failure", key: "u", hint: "Where an attempt got furthest", to: (at) => (at === run.furthest ? null : run.furthest) },
      { label: "Re-entry →", key: "r", hint: "Next backtrack into a finished call", to: ofKind("reenter", 1) },
    ],
  ];
}

function drawPattern(pane, run, event, heated) {
  const [from, to] = event.span ?? [-1, -1];
  const pieces = (low, high) =>
    run.heat
      .filter(([start, end]) => start < high && end > low)
      .map(([start, end, count]) => {
        const text = run.source.slice(Math.max(start, low), Math.min(end, high)).join("");
        if (!heated || !count) return text;
        return h("span", { class: "nx-heat", style: `--heat:${count / run.hottest}`, title: `${count} events` }, text);
      });
  const mark = event.span && h("mark", { class: event.tone }, pieces(from, to));
  const clipped = run.sourceClipped && dim(" … the rest is not shown");
  fill(pane, [...pieces(0, from), mark, ...pieces(Math.max(to, 0), Infinity), clipped]);
  if (mark && (mark.offsetTop < pane.scrollTop || mark.offsetTop > pane.scrollTop + pane.clientHeight - 24)) {
    pane.scrollTop = mark.offsetTop - pane.clientHeight / 3;
  }
}

// A grid with a column for each character, and under it a row of bars for each level of calls.
function drawSubject(pane, run, at) {
  const event = run.events[at];
  const end = run.offset + run.subject.length;
  const room = (pane.clientWidth || 700) - 50; // the name of a call that begins at the end sticks out
  const width = Math.max(12, Math.floor(room / NARROWEST));
  const cell = Math.max(NARROWEST, Math.min(WIDEST, Math.floor(room / (run.subject.length + 1))));
  const page = Math.floor(width / 2);
  const first = Math.max(run.offset, Math.min(Math.floor((event.pos - page / 2) / page) * page, end + 1 - width));
  const last = Math.min(end + 1, first + width);
  const [low, high] = [Math.min(event.start, event.pos), Math.max(event.start, event.pos)];
  const began = run.attemptStart(at);
  const cells = [];
  for (let pos = first; pos < last; pos++) {
    const about = (low <= pos && pos < high) || (event.kind === "fail" && pos === event.pos);
    const state = about ? `nx-about ${event.tone}` : began <= pos && pos < event.pos ? "nx-taken" : "";
    const cut = (pos === first && pos > 0) || (pos === last - 1 && (pos < end || run.subjectClipped));
    const classes = `nx-cell ${state} ${pos === event.pos ? "nx-cursor" : ""} ${pos === end ? "nx-end" : ""}`;
    cells.push(h("span", { class: classes, title: pos }, cut ? "…" : run.subject[pos - run.offset]));
  }
  const open = run.stack(at).map((call) => ({ call, end: event.pos, state: "nx-open" }));
  const done = run.returned(at).map(({ origin, pos }) => ({ call: origin, end: pos, state: "" }));
  const rows = Math.min(BAR_ROWS, run.deepest);
  const top = Math.max(0, open.length - rows);
  const bars = [...done, ...open].map(({ call, end, state }) => {
    const { pos, depth } = run.events[call];
    const [from, to] = [Math.max(first, Math.min(pos, end)), Math.min(last, Math.max(pos, end))];
    if (depth < top || depth >= top + rows || from > to || from >= last || (from === to && !state)) return null;
    const name = run.rules[call];
    const area = `${depth - top + 2} / ${from - first + 1} / auto / span ${Math.max(1, to - from)}`;
    const attributes = { class: `nx-call ${state} ${from === to ? "nx-empty" : ""}`, title: `${name} ${pos}..${end}` };
    return h("span", { ...attributes, style: `--h:${run.hues[name]};grid-area:${area}` }, name);
  });
  pane.style.gridTemplate = `28px ${"17px ".repeat(rows)}/ repeat(${last - first}, ${cell}px)`;
  fill(pane, [...cells, ...bars]);
}

// The innermost level shows the captures as they are, and each other level as they were when it made its call.
function drawStack(pane, run, at) {
  const calls = run.stack(at);
  const rows = [...calls, null].slice(0, STACK_ROWS).map((call, above) => {
    const { captures } = run.events[above ? calls[above - 1] : at];
    const shown = captures.slice(0, run.mostCaptures).map(([group, start, end]) =>
      h("span", { class: "nx-capture" }, dim(`${run.groups[group]} `), h("code", {}, run.quote(start, end))),
    );
    return h("div", { class: "nx-frame" },
      dim(`${calls.length - above}`),
      h("span", {},
        call === null ? "top level" : run.chip(run.rules[call]),
        dim(` at ${call === null ? run.attemptStart(at) : run.events[call].pos}`),
      ),
      h("span", {}, shown, captures.length > shown.length && dim("…")),
    );
  });
  const hidden = calls.length + 1 - rows.length;
  fill(pane, [...rows, hidden > 0 && dim(`… and ${hidden} outer levels`)]);
}

function drawLog(pane, run, at, go) {
  const first = Math.max(0, Math.min(at - (LOG_ROWS >> 1), run.last + 1 - LOG_ROWS));
  const shown = run.events.slice(first, first + LOG_ROWS);
  const shallowest = Math.min(...shown.map((event) => event.depth));
  fill(pane, shown.map((event, row) =>
    h("div", { class: `nx-line ${first + row === at ? "nx-now" : ""}`, title: event.message, onclick: () => go(first + row) },
      dim(`${first + row}`),
      h("i", { class: `nx-dot ${event.tone}`, style: `margin-left:${Math.min(event.depth - shallowest, 8)}em` }),
      event.message,
    ),
  ));
}

// The position over the whole run: each fall is a backtrack, and each dot a re-entry.
function timeline(run) {
  const draw = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const low = run.events.reduce((least, event) => Math.min(least, event.pos), Infinity);
  const high = run.events.reduce((most, event) => Math.max(most, event.pos), low + 1);
  const point = ({ pos }, at) => `${((1000 * at) / run.last).toFixed(1)} ${(32 - (28 * (pos - low)) / (high - low)).toFixed(1)}`;
  const line = run.events.map(point).join("L");
  const dots = run.events.map((event, at) => (event.kind === "reenter" ? `M${point(event, at)}h.01` : "")).join("");
  const picture = draw("svg", { viewBox: "0 0 1000 36", preserveAspectRatio: "none" });
  picture.append(
    draw("path", { class: "nx-area", d: `M0 36L${line}V36Z` }),
    draw("path", { class: "nx-trail", d: `M${line}` }),
    draw("path", { class: "nx-reentries", d: dots }),
  );
  return picture;
}

function render({ model, el }) {
  const run = new Recording(model.get("data"));
  const groups = moves(run);
  let at = 0;

  const heading = h("div");
  heading.innerHTML = run.heading; // escaped by the kernel
  const buttons = new Map();
  const toolbar = groups.map((group) =>
    h("span", { class: "nx-buttons" }, group.map((move) => {
      const title = `${move.hint ?? move.label} (key: ${move.key.replace("Arrow", "")})`;
      buttons.set(move, h("button", { type: "button", title, onclick: () => go(move.to(at)) }, move.label));
      return buttons.get(move);
    })),
  );
  const heat = h("input", { type: "checkbox", onchange: () => go(at) });
  const slider = h("input", { type: "range", min: 0, max: run.last, "aria-label": "Event", oninput: () => go(slider.valueAsNumber) });
  const status = h("div", { class: "nx-status", "aria-live": "polite" });
  const pattern = h("pre", { class: "nx-pattern" });
  const [subject, stack, log] = ["nx-subject", "nx-stack", "nx-log"].map((name) => h("div", { class: name }));

  function go(target) {
    if (target === null) return;
    const event = run.events[(at = target)];
    slider.value = at;
    // A button that was really disabled would drop the focus, and with it the keys.
    for (const [move, button] of buttons) button.setAttribute("aria-disabled", move.to(at) === null);
    fill(status, [badge(event.kind, event.tone), h("span", {}, event.message), dim(`event ${at} · position ${event.pos}`)]);
    drawPattern(pattern, run, event, heat.checked);
    drawSubject(subject, run, at);
    drawStack(stack, run, at);
    drawLog(log, run, at, go);
  }

  function onkeydown(press) {
    const move = groups.flat().find(({ key }) => key === press.key);
    if (!move || press.ctrlKey || press.metaKey || press.altKey) return;
    press.preventDefault();
    press.stopPropagation();
    go(move.to(at));
  }

  el.append(
    widgetRoot("nx-debugger", { tabindex: 0, onkeydown },
      heading,
      h("div", { class: "nx-toolbar" }, toolbar),
      h("div", { class: "nx-timeline", title: "The position in the subject over the whole run" }, timeline(run), slider),
      status,
      caption("Pattern", h("label", {}, heat, "Heat map")), pattern,
      caption("Subject"), subject,
      h("div", { class: "nx-columns" },
        h("div", {}, caption("Events"), log),
        h("div", {}, caption("Calls and their captures"), stack),
      ),
    ),
  );
  go(0);
  const resized = new ResizeObserver(() => drawSubject(subject, run, at));
  resized.observe(subject);
  return () => resized.disconnect();
}

export default { render };
