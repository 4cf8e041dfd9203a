// A trace in the browser, and the ways to move through it. Its data is made by debugger_data in trace_view.py.
class Recording {
  constructor(data) {
    Object.assign(this, data);
    this.source = Array.from(data.source);
    this.subject = Array.from(data.subject);
    this.events = data.events.map(([kind, message, span, start, pos, depth, call, captures, origin]) => ({
      kind, span, start, pos, depth, call, origin,
      message: data.messages[message],
      captures: data.states[captures].map((index) => data.captures[index]),
      tone: data.tones[kind] ?? "",
    }));
    this.last = this.events.length - 1;
    this.deepest = this.events.reduce((most, event) => Math.max(most, event.depth), 0);
    this.lineStarts = [this.offset];
    this.subject.forEach((character, at) => character === "\n" && this.lineStarts.push(this.offset + at + 1));
  }

  // The index in `lineStarts` of the line that holds a position.
  row(pos) {
    return Math.max(0, this.lineStarts.findLastIndex((start) => start <= pos));
  }

  // The line and the column. The kernel sends those of the positions outside the text that it sent.
  locate(pos) {
    if (pos in this.places) return this.places[pos];
    const [row, [line, column]] = [this.row(pos), this.places[this.offset]];
    return [line + row, pos - this.lineStarts[row] + (row ? 1 : column)];
  }

  place(pos) {
    if (!this.severalLines) return `position ${pos}`;
    const [line, column] = this.locate(pos);
    return `line ${line}, column ${column}`;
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
      if (event.kind === "backtrack") at = event.origin ?? 0; // a choice from before the recording has none
      else if (event.kind === "return" && event.origin !== null) found.push(event);
    }
    return found;
  }

  attemptStart(at) {
    return this.events[this.seek(at + 1, -1, (event) => event.kind === "attempt") ?? 0].pos;
  }

  chip(name) {
    return h("span", { class: "nx-chip", style: `--h:${this.hues[name]}` }, name);
  }
}

// Each move gives the event to go to, or null where there is none.
function moves(run) {
  const ofKind = (kind, direction) => (at) => run.seek(at, direction, (event) => event.kind === kind);
  const within = (direction, levels) => (at) => run.seek(at, direction, (e) => e.depth <= run.events[at].depth - levels);
  const furthestHint = run.furthest === null ? 'Not in this trace: ask for around="failure"' : "Where an attempt got furthest";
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
      { label: "Furthest failure", key: "u", hint: furthestHint, to: () => run.furthest },
      { label: "Re-entry →", key: "r", hint: "Next backtrack into a finished call", to: ofKind("reenter", 1) },
    ],
  ];
}
