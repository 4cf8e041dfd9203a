// The playground. The page edits the model; the kernel answers in `_report`, `_findings` and `_panel`: see verdicts.py.
const PAUSE = 150; // milliseconds without typing before the kernel is asked
const SIGNS = { pass: "✓ pass", fail: "✗ fail", error: "! error" };

function renderPlayground({ model, el }) {
  const { flavors, methods, editable, tones } = model.get("_choices");
  const unsent = {};
  let timer, stopDebugger, sending = false, rows = [];

  function edit(name, value, pause = PAUSE) {
    unsent[name] = value;
    clearTimeout(timer);
    timer = setTimeout(send, pause);
  }

  function send() {
    sending = true;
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
  const timeout = h("input", { type: "number", min: 0, step: "any", "aria-label": "Time limit" });
  timeout.addEventListener("input", () => timeout.valueAsNumber > 0 && edit("timeout", timeout.valueAsNumber));
  const source = editor("Pattern", (text) => edit("pattern", text));
  const summary = h("div", { class: "nx-head", "aria-live": "polite" });
  const problem = h("div", { class: "nx-problem" });
  const findings = h("div", { class: "nx-findings" });
  const panel = h("div", { class: "nx-panel" });
  const opened = () => unsent._opened ?? model.get("_opened");
  const lists = new Map([true, false].map((wanted) => [wanted, h("div")]));
  const editExamples = (pause) => edit("examples", rows.map((row) => [row.text, row.wanted]), pause);

  function addRow(text, wanted) {
    const row = { text, wanted, sign: h("span"), detail: h("div", { class: "nx-detail" }) };
    row.editor = editor(wanted ? "Should match" : "Should not match", (typed) => {
      row.text = typed;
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

  function showReport() {
    const report = model.get("_report");
    fill(summary, [badge("Playground", tones[report.state]), report.summary]);
    offer(rule, ["", ...report.rules], unsent.rule ?? model.get("rule"));
    problem.innerHTML = report.problem; // escaped by the kernel, as each detail is
    rows.forEach((row, index) => {
      // A verdict is shown only beside the example that it is about.
      const verdict = report.verdicts[index];
      const current = verdict && verdict.text === row.text && verdict.wanted === row.wanted ? verdict : null;
      row.element.dataset.state = current?.state ?? "";
      fill(row.sign, [current && badge(SIGNS[current.state], tones[current.state])]);
      row.detail.innerHTML = current?.detail ?? "";
      row.editor.mark(current?.marks ?? []);
      row.openers.tree.hidden = !current?.matches;
      row.openers.debugger.hidden = !current;
      for (const [kind, button] of Object.entries(row.openers)) button.setAttribute("aria-pressed", isOpen(row, kind));
    });
    showFindings();
  }

  // Marks index the text that the kernel read, so they wait until that is the text on the page.
  function showFindings() {
    const [report, found] = [model.get("_report"), model.get("_findings")];
    const current = found.source === report.source ? found : {};
    findings.innerHTML = current.html ?? "";
    if (source.holds(report.source)) source.mark([...(current.marks ?? []), ...report.marks], report.colours);
  }

  function showPanel() {
    const content = model.get("_panel");
    stopDebugger?.();
    panel.innerHTML = content.html ?? "";
    if (content.opened) rows[content.opened[0]]?.element.after(panel);
    stopDebugger = content.debugger && addDebugger(panel, content.debugger);
  }

  // What the kernel or another view has set. It never replaces typing that is not yet sent.
  const show = {
    pattern: (text) => source.show(text),
    flavor: (name) => offer(flavor, flavors, name),
    method: (name) => offer(method, methods, name),
    timeout: (seconds) => (timeout.value = seconds),
    rule: showReport,
    _report: showReport,
    _findings: showFindings,
    examples(examples) {
      for (const row of rows.splice(0)) row.element.remove();
      for (const [text, wanted] of examples) addRow(text, wanted);
      showReport();
      showPanel();
    },
    _panel: showPanel,
  };
  for (const [name, update] of Object.entries(show)) {
    update(model.get(name));
    model.on(`change:${name}`, () => sending || name in unsent || update(model.get(name)));
  }

  el.append(
    widgetRoot("nx-playground", {},
      summary,
      h("div", { class: "nx-toolbar" },
        editable && h("label", {}, "Flavor", flavor),
        h("label", {}, "Start rule", rule),
        h("label", {}, "Method", method),
        h("label", {}, "Time limit", timeout, "s"),
      ),
      editable ? [caption("Pattern"), source.element] : dim("A pattern built from combinators has no text to edit."),
      problem,
      findings,
      section("Should match", true),
      section("Should not match", false),
    ),
  );
  return () => {
    clearTimeout(timer);
    stopDebugger?.();
  };
}
