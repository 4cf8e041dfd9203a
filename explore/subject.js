// The debugger's subject: one line as a strip with its calls under it, and several as numbered lines.
const [NARROWEST, WIDEST] = [20, 46]; // pixels for a character of the strip
const BAR_ROWS = 6;
const LINES_DRAWN = 60; // on each side of the position
const LINE_WIDTH = 300; // characters

// A grid with a column for each character, and under it a row of bars for each level of calls.
function drawStrip(pane, run, at, pointing) {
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
    return h("span", { ...attributes, ...pointing(call, pos, end), style: `--h:${run.hues[name]};grid-area:${area}` }, name);
  });
  pane.style.gridTemplate = `28px ${"17px ".repeat(rows)}/ repeat(${last - first}, ${cell}px)`;
  fill(pane, [...cells, ...bars]);
}

function pointInStrip(pane, pointed) {
  for (const cell of pane.querySelectorAll(".nx-cell")) {
    cell.classList.toggle("nx-pointed", Boolean(pointed) && pointed.start <= +cell.title && +cell.title < pointed.end);
  }
}

function drawLines(pane, run, at, pointed) {
  const event = run.events[at];
  const [low, high] = [Math.min(event.start, event.pos), Math.max(event.start, event.pos)];
  const marks = [
    [run.attemptStart(at), event.pos, "nx-taken"],
    [low, high + (event.kind === "fail"), `nx-about ${event.tone}`],
    [event.pos, event.pos + 1, "nx-cursor"],
    ...(pointed ? [[pointed.start, pointed.end, "nx-pointed"]] : []),
  ].map(([start, end, classes]) => [start - run.offset, end - run.offset, classes]);
  // The lines drawn change only now and then, so that stepping does not move the text.
  const current = run.row(event.pos);
  const top = Math.max(0, (Math.floor(current / LINES_DRAWN) - 1) * LINES_DRAWN);
  const starts = run.lineStarts.slice(top, top + 3 * LINES_DRAWN);
  const firstNumber = run.places[run.offset][0] + top;
  const rows = starts.map((start, row) => {
    const end = (run.lineStarts[top + row + 1] ?? run.offset + run.subject.length + 1) - 1;
    const first = top + row === current ? start + Math.max(0, event.pos - start - LINE_WIDTH / 2) : start;
    const last = Math.min(end, first + LINE_WIDTH);
    const isLast = top + row === run.lineStarts.length - 1;
    const gap = (cut) => cut && h("span", { class: "nx-gap" }, "…");
    return h("div", { class: "nx-row", "data-line": firstNumber + row },
      gap(first > start || run.locate(start)[1] > 1),
      paint(run.subject, first - run.offset, last - run.offset + (last === end), marks),
      gap(last < end || (isLast && run.subjectClipped)),
    );
  });
  pane.style.setProperty("--digits", `${firstNumber + rows.length}`.length);
  fill(pane, rows);
  reveal(pane, pane.querySelector(".nx-cursor"));
}
