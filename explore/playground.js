// The playground. The page edits the model; the kernel answers in `_report`, `_findings` and `_panel`: see verdicts.py.
const PAUSE = 100; // milliseconds without typing before the kernel is asked
const PATIENCE = 2000; // and before a wait for it is explained
const SIGNS = { pass: "✓ pass", fail: "✗ fail", error: "! error" };
const RUN = ["_source", "flavor", "rule", "method", "timeout"]; // what a report is "of"

function renderPlayground({ model, el }) {
  const { flavors, methods, editable, tones, flags, files, id } = model.get("_choices");
  const unsent = {};
  let timer, stopDebugger, sending = false, rows = [];
  const onPage = (name) => unsent[name] ?? model.get(name);
  const isOfPage = ({ of }) => Boolean(of?.every((value, at) => value === onPage(RUN[at])));
  const keeping = keeper(model, () => Object.fromEntries([...RUN, "examples"].map((name) => [name, onPage(name)])), send);

  function edit(name, value, pause = PAUSE) {
    unsent[name] = value;
    clearTimeout(timer);
    timer = setTimeout(send, pause);
    showReport();
  }

  function send(name, value) {
    sending = true;
    Object.assign(unsent, { _code: keeping.code() }, name && { [name]: value });
    for (const name of Object.keys(unsent)) {
      model.set(name, unsent[name]);
      delete unsent[name];
    }
    model.save_changes();
    sending = false;
    showReport();
  }

  function offer(select, values, chosen) {
    fill(select, [...new Set([...values, chosen])].map((value) => h("option", { value }, value || "whole pattern")));
    select.value = chosen;
  }

  const picker = (name, label) => h("select", { "aria-label": label, onchange: (e) => edit(name, e.target.value, 0) });
  const [flavor, rule, method] = [picker("flavor", "Flavor"), picker("rule", "Start rule"), picker("method", "Method")];
  const timeout = h("input", { type: "number", min: 1e-9, step: "any", required: true, "aria-label": "Time limit" });
  timeout.addEventListener("input", () => (timeout.validity.valid ? edit("timeout", timeout.valueAsNumber) : showReport()));
  const source = editor("Pattern", (text) => ((source.shown = null), edit("_source", text)));
  const summary = h("div", { class: "nx-head", "aria-live": "polite" });
  const problem = h("div", { class: "nx-problem" });
  const findings = h("div", { class: "nx-findings" });
  const panel = h("div", { class: "nx-panel" });
  const opened = () => onPage("_opened");
  const lists = new Map([true, false].map((wanted) => [wanted, h("div")]));
  const editExamples = (pause) => edit("examples", rows.map((row) => [row.text, row.wanted]), pause);

  function addRow(text, wanted) {
    const row = { text, wanted, sign: h("span"), detail: h("div", { class: "nx-detail" }) };
    row.editor = editor(wanted ? "Should match" : "Should not match", (typed) => {
      [row.text, row.shown] = [typed, null];
      editExamples();
    });
    row.editor.show(text);
    row.editor.box.placeholder = "the empty string";
    const opener = (kind, label) => {
      const onclick = () => edit("_opened", isOpen(row, kind) ? [] : [rows.indexOf(row), kind], 0);
      return h("button", { type: "button", onclick }, label);
    };
    const remove = () => {
      rows = rows.filter((other) => other !== row);
      row.element.remove();
      edit("_opened", []);
      editExamples(0);
    };
    row.openers = { tree: opener("tree", "Tree"), debugger: opener("debugger", "Debug") };
    const cross = h("button", { type: "button", "aria-label": "Remove", title: "Remove", onclick: remove }, "×");
    const buttons = h("span", { class: "nx-buttons" }, row.openers.tree, row.openers.debugger, cross);
    row.element = h("div", { class: "nx-example" }, row.sign, row.editor.element, row.detail, buttons);
    lists.get(wanted).append(row.element);
    rows.push(row);
    return row;
  }

  const isOpen = (row, kind) => rows[opened()[0]] === row && opened()[1] === kind;

  function section(title, wanted) {
    const onclick = () => {
      addRow("", wanted).editor.box.focus();
      editExamples(0);
    };
    return [caption(title, h("button", { type: "button", title: `Add: ${title.toLowerCase()}`, onclick }, "+ Add")), lists.get(wanted)];
  }

  const sections = h("div", {}, section("Should match", true), section("Should not match", false));

  // Whatever the kernel has said is shown only beside the pattern, the settings and the text that it is about.
  function showReport() {
    const [report, found, content] = ["_report", "_findings", "_panel"].map((name) => model.get(name));
    const limited = timeout.validity.valid, fresh = limited && isOfPage(report);
    const failed = fresh && report.problem;
    // Lint's verdict does not depend on the examples, so its findings stay open while those are edited.
    const linted = isOfPage(found) ? found : {};
    if (findings.shown !== (linted.html ?? "")) findings.innerHTML = findings.shown = linted.html ?? "";
    const marks = JSON.stringify(fresh && [linted.marks, report.marks, report.of]);
    if (source.shown !== marks) source.mark(fresh ? [...(linted.marks ?? []), ...report.marks] : [], fresh ? report.colours : []);
    source.shown = marks;
    problem.innerHTML = !limited ? "The time limit must be a number of seconds above zero." : failed || ""; // escaped by the kernel
    if (fresh || !rule.length) offer(rule, ["", ...report.rules], onPage("rule"));
    else rule.value = onPage("rule");
    let judged = fresh && (failed || report.verdicts.length === rows.length);
    rows.forEach((row, index) => {
      const verdict = fresh && report.verdicts[index];
      const current = verdict && verdict.text === row.text && verdict.wanted === row.wanted ? verdict : null;
      const waits = !current && !failed && limited;
      judged &&= !waits;
      for (const [kind, button] of Object.entries(row.openers)) button.setAttribute("aria-pressed", isOpen(row, kind));
      if (row.shown === (current ?? waits)) return;
      row.shown = current ?? waits;
      row.element.dataset.state = current?.state ?? (waits ? "pending" : "");
      fill(row.sign, [current ? badge(SIGNS[current.state], tones[current.state]) : waits && dim("pending")]);
      row.detail.innerHTML = current?.detail ?? "";
      row.editor.mark(current?.marks ?? []);
      row.openers.tree.hidden = !current?.matches;
      row.openers.debugger.hidden = !current;
    });
    const status = judged ? report.summary : dim(limited ? "pending" : "not run");
    const advice = !judged && limited && h("span", { hidden: true }, "The kernel is busy. If it was restarted, keep your edits and run the cell again.");
    if (advice) setTimeout(() => (advice.hidden = false), PATIENCE);
    fill(summary, [badge("Playground", judged ? tones[report.state] : "nx-option"), status, advice]);
    panel.classList.toggle("nx-stale", !(fresh && isOfPage(content) && rows[content.opened[0]]?.text === content.text));
    sections.inert = Boolean(files) && report.of[2] !== onPage("rule"); // that rule's own examples are on their way
    keeping.show(judged);
  }

  function showPanel() {
    const content = model.get("_panel");
    stopDebugger?.();
    fill(panel, [document.createRange().createContextualFragment(content.html ?? "")]); // which runs the tree's script
    if (content.opened) rows[content.opened[0]]?.element.after(panel);
    stopDebugger = content.debugger && addDebugger(panel, content.debugger);
    showReport();
  }

  // What the kernel or another view has set. It never replaces typing that is not yet sent.
  const show = {
    timeout: (seconds) => (timeout.value = seconds),
    _source: (text) => (source.show(text), (source.shown = null)),
    flavor: (name) => offer(flavor, flavors, name),
    method: (name) => offer(method, methods, name),
    examples(examples) {
      for (const row of rows.splice(0)) row.element.remove();
      for (const [text, wanted] of examples) addRow(text, wanted);
      showPanel();
    },
    _panel: showPanel,
  };
  for (const name of [...Object.keys(show), "rule", "_report", "_findings", "_files"]) {
    show[name]?.(model.get(name));
    model.on(`change:${name}`, () => sending || name in unsent || (show[name]?.(model.get(name)), showReport()));
  }

  el.append(
    widgetRoot("nx-playground", { onkeydown: (press) => isSave(press) && keeping.save() },
      h("style", {}, `.nx-${id} { display: none }`), // the static view
      summary,
      keeping.element,
      h("div", { class: "nx-toolbar" },
        editable && h("label", {}, "Flavor", flavor),
        h("label", {}, "Start rule", rule),
        h("label", {}, "Method", method),
        h("label", {}, "Time limit", timeout, "s"),
      ),
      editable ? [caption(["Pattern", ...flags].join(" · ")), source.element] : dim("A pattern built from combinators has no text to edit."),
      problem,
      findings,
      sections,
    ),
  );
  send("_watched", true);
  return () => {
    clearTimeout(timer);
    stopDebugger?.();
  };
}
