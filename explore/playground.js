// The playground. The page edits the model; the kernel answers in `_report`, which Judge.report makes.
const PAUSE = 150; // milliseconds without typing before the kernel is asked
const SIGNS = { pass: "✓ pass", fail: "✗ fail", error: "! error" };

function render({ model, el }) {
  const { flavors, methods, editable, tones } = model.get("_choices");
  const unsent = {};
  let timer, sending = false, rows = [];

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

  function textBox(label, value, changed) {
    const box = h("textarea", { "aria-label": label, spellcheck: "false", autocapitalize: "off" });
    box.show = (text) => {
      if (box.value !== text) box.value = text;
      box.rows = Math.min(18, text.split("\n").length);
    };
    box.addEventListener("input", () => {
      box.show(box.value);
      changed(box.value);
    });
    box.show(value);
    return box;
  }

  function offer(select, values, chosen) {
    fill(select, [...new Set([...values, chosen])].map((value) => h("option", { value }, value || "whole pattern")));
    select.value = chosen;
  }

  const picker = (name, label) => h("select", { "aria-label": label, onchange: (e) => edit(name, e.target.value, 0) });
  const [flavor, rule, method] = [picker("flavor", "Flavor"), picker("rule", "Start rule"), picker("method", "Method")];
  const timeout = h("input", { type: "number", min: 0, step: "any", "aria-label": "Time limit" });
  timeout.addEventListener("input", () => timeout.valueAsNumber > 0 && edit("timeout", timeout.valueAsNumber));
  const source = textBox("Pattern", model.get("pattern"), (text) => edit("pattern", text));
  const summary = h("div", { class: "nx-head", "aria-live": "polite" });
  const problem = h("div", { class: "nx-problem" });
  const lists = new Map([true, false].map((wanted) => [wanted, h("div")]));
  const editExamples = (pause) => edit("examples", rows.map((row) => [row.text, row.wanted]), pause);

  function addRow(text, wanted) {
    const row = { text, wanted, sign: h("span"), detail: h("div", { class: "nx-detail" }) };
    row.box = textBox(wanted ? "Should match" : "Should not match", text, (typed) => {
      row.text = typed;
      editExamples();
    });
    row.box.placeholder = "the empty string";
    const remove = () => {
      rows = rows.filter((other) => other !== row);
      row.element.remove();
      editExamples(0);
    };
    const cross = h("button", { type: "button", "aria-label": "Remove", title: "Remove", onclick: remove }, "×");
    row.element = h("div", { class: "nx-example" }, row.sign, row.box, row.detail, cross);
    lists.get(wanted).append(row.element);
    rows.push(row);
    return row;
  }

  function section(title, wanted) {
    const onclick = () => {
      addRow("", wanted).box.focus();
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
    });
  }

  // What the kernel or another view has set. It never replaces typing that is not yet sent.
  const show = {
    pattern: (text) => source.show(text),
    flavor: (name) => offer(flavor, flavors, name),
    method: (name) => offer(method, methods, name),
    timeout: (seconds) => (timeout.value = seconds),
    rule: showReport,
    _report: showReport,
    examples(examples) {
      for (const row of rows.splice(0)) row.element.remove();
      for (const [text, wanted] of examples) addRow(text, wanted);
      showReport();
    },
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
      editable ? [caption("Pattern"), source] : dim("A pattern built from combinators has no text to edit."),
      problem,
      section("Should match", true),
      section("Should not match", false),
    ),
  );
  return () => clearTimeout(timer);
}

export default { render };
