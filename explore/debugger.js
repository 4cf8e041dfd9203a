// The debugger's panes and controls.
const LOG_ROWS = 9;
const STACK_ROWS = 8;

// The pattern in its colours, or shaded by its events. What is pointed at comes into view in place of the event's part.
function drawPattern(pane, run, event, heated, pointed) {
  const rule = pointed && run.definitions[pointed.rule];
  const marks = [...(heated ? [] : run.colours), ...(rule ? [[...rule, "nx-pointed"]] : [])];
  const pieces = (low, high) =>
    run.heat
      .filter(([start, end]) => start < high && end > low)
      .flatMap(([start, end, count]) => {
        const text = paint(run.source, Math.max(start, low), Math.min(end, high), marks, { lineBreaks: true });
        if (!heated || !count) return text;
        return h("span", { class: "nx-heat", style: `--heat:${count / run.hottest}`, title: `${count} events` }, text);
      });
  const [from, to] = event.span ?? [-1, -1];
  const mark = event.span && h("mark", { class: event.tone }, pieces(from, to));
  const clipped = run.sourceClipped && dim(" … the rest is not shown");
  fill(pane, [...pieces(0, from), mark, ...pieces(Math.max(to, 0), Infinity), clipped]);
  reveal(pane, pane.querySelector(".nx-pointed") ?? mark);
}

// The innermost level shows the captures as they are, and each other level as they were when it made its call.
function drawStack(pane, run, at, pointing, go) {
  const calls = run.stack(at);
  const outermost = calls.length ? run.events[calls.at(-1)].depth : run.events[at].depth;
  const levels = calls.length + outermost; // a trace around a place lists only so many of the open calls
  const rows = [...calls, ...(outermost ? [] : [null])].slice(0, STACK_ROWS).map((call, above) => {
    const { captures } = run.events[above ? calls[above - 1] : at];
    const shown = captures.slice(0, run.mostCaptures).map(([group, quoted]) =>
      h("span", { class: "nx-capture" }, dim(`${group} `), h("code", {}, quoted)),
    );
    const began = call === null ? run.attemptStart(at) : run.events[call].pos;
    const handlers = call === null ? {} : { ...pointing(call, began, run.events[at].pos), onclick: () => go(call) };
    return h("div", { class: "nx-frame", ...handlers },
      dim(`${levels - above}`),
      h("span", {}, call === null ? "top level" : run.chip(run.rules[call]), dim(` at ${run.place(began)}`)),
      h("span", {}, shown, captures.length > shown.length && dim("…")),
    );
  });
  const hidden = levels + 1 - rows.length;
  fill(pane, [...rows, hidden > 0 && dim(`… and ${hidden} more`)]);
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
  const low = run.events.slice(run.first).reduce((least, event) => Math.min(least, event.pos), Infinity);
  const high = run.events.reduce((most, event) => Math.max(most, event.pos), low + 1);
  const point = ({ pos }, at) => `${((1000 * at) / run.last).toFixed(1)} ${(32 - (28 * Math.max(0, pos - low)) / (high - low)).toFixed(1)}`;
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

// Puts a debugger in `parent`, and returns the function that stops it.
function addDebugger(parent, data) {
  const run = new Recording(data);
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
  const subject = h("div", { class: run.severalLines ? "nx-lines" : "nx-subject" });
  const [stack, log] = ["nx-stack", "nx-log"].map((name) => h("div", { class: name }));
  const drawSubject = () => (run.severalLines ? drawLines(subject, run, at) : drawStrip(subject, run, at, pointing));

  function point(pointed) {
    drawPattern(pattern, run, run.events[at], heat.checked, pointed);
    if (run.severalLines) drawLines(subject, run, at, pointed);
    else pointInStrip(subject, pointed);
  }

  // The handlers for something that stands for a call.
  function pointing(call, start, end) {
    return { onmouseenter: () => point({ rule: run.rules[call], start, end }), onmouseleave: () => point(null) };
  }

  function go(target) {
    if (target === null) return;
    const event = run.events[(at = target)];
    slider.value = at;
    // A button that was really disabled would drop the focus, and with it the keys.
    for (const [move, button] of buttons) button.setAttribute("aria-disabled", move.to(at) === null);
    fill(status, [badge(event.kind, event.tone), h("span", {}, event.message), dim(`event ${at} · ${run.place(event.pos)}`)]);
    drawPattern(pattern, run, event, heat.checked);
    drawSubject();
    drawStack(stack, run, at, pointing, go);
    drawLog(log, run, at, go);
  }

  function onkeydown(press) {
    const move = groups.flat().find(({ key }) => key === press.key);
    if (!move || press.ctrlKey || press.metaKey || press.altKey) return;
    press.preventDefault();
    press.stopPropagation();
    go(move.to(at));
  }

  parent.append(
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
  go(run.opening);
  const resized = new ResizeObserver(() => go(at)); // a notebook attaches the widget only after it is drawn
  resized.observe(status);
  return () => resized.disconnect();
}

function replaceByDebugger(view, data) {
  fill(view, [h("style", {}, data.styles)]);
  addDebugger(view, data);
}
