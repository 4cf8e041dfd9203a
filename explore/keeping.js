// Says whether the playground's edits are kept, and keeps them: in its files, or else as code in a new cell.
function pythonText(text, binary) {
  const plain = !/"""|["\\]$|[^\P{C}\n\t]|[\u2028\u2029]/u.test(text) && text.includes("\n") && !/^(?:>>>|\.\.\.|In \[)|^[ \t]+$/m.test(text);
  const raw = text.includes("\\") && !/"|\\$|\p{C}/u.test(text);
  return (plain ? `r"""${text}"""` : raw ? `r"${text}"` : JSON.stringify(text)) + (binary ? '.encode("latin-1")' : "");
}

// The page writes this itself, so that edits can be kept when the kernel is gone.
function pythonCode({ _source, examples, flavor, rule, method, timeout }, { editable, flags, binary }) {
  const listed = ["[", ...examples.map(([text, wanted]) => `        (${pythonText(text)}, ${wanted ? "True" : "False"}),`), "    ]"].join("\n");
  if (!editable) return `examples = ${listed}`;
  const named = Object.entries({ flavor, rule, method, timeout }).filter(([, value]) => value);
  const given = [pythonText(_source, binary), listed, ...named.map(([name, value]) => `${name}=${JSON.stringify(value)}`)];
  if (flags.length) given.push(`flags=${flags.map((flag) => `nestex.${flag}`).join(" | ")}`);
  return `import nestex\n\nnestex.explore.playground(\n${given.map((line) => `    ${line},\n`).join("")})`;
}

// JupyterLab runs the command that a clicked element names. Gives whether a cell appeared.
async function writeCell(inside, code) {
  const cell = inside.closest(".jp-Notebook .jp-Cell");
  const notebook = cell?.closest(".jp-Notebook");
  async function command(name, args, done) {
    const link = h("span", { "data-commandlinker-command": name, "data-commandlinker-args": JSON.stringify(args) });
    inside.appendChild(link).click();
    const asking = () => document.querySelector(".jp-Dialog"); // as it does first in a notebook that is not trusted
    for (let waits = 60; waits && !done(); waits -= !asking()) await new Promise((resolve) => setTimeout(resolve, 50));
    link.remove();
    return done();
  }
  const fresh = () => notebook.querySelector(".jp-Cell.jp-mod-active");
  if (!cell) return false;
  cell.focus();
  // Nothing is written but into a new and empty cell.
  const written = () => fresh()?.querySelector(".cm-line")?.textContent;
  return (
    (await command("notebook:insert-cell-below", {}, () => fresh() !== cell && written() === "")) &&
    command("notebook:replace-selection", { text: code }, written)
  );
}

// `state()` gives the settings on the page, and `send(name, value)` passes them to the kernel with one more.
function keeper(model, state, send) {
  const choices = model.get("_choices");
  const [message, code] = [h("span"), h("pre", { hidden: true })];
  const now = () => pythonCode(state(), choices);
  let kept = model.get("_code") ? "" : now(), said = "";
  const unsaved = () => now() !== kept;

  async function keep() {
    const written = now();
    if (await writeCell(element, written)) [kept, said] = [written, "Your edits are in the new cell below."];
    else {
      Object.assign(code, { hidden: false, textContent: written });
      getSelection().selectAllChildren(code);
      said = document.execCommand("copy") ? "Copied: paste this into a cell." : "Copy this into a cell.";
      kept = written;
    }
    send();
  }

  const save = () => (choices.files ? send("_saves", model.get("_saves") + 1) : send());
  const saver = choices.files && h("button", { type: "button", onclick: save }, "Save");
  const element = h("div", { class: "nx-keep" }, message, saver, h("button", { type: "button", onclick: keep }, "Keep in a new cell"), code);

  // `judged` says whether the kernel has seen all that is on the page.
  function show(judged) {
    const [files, names] = [model.get("_files"), choices.files?.join(" and ")];
    const [saving, saved] = [names && files.saves !== model.get("_saves"), files.saved && judged];
    const lost = names ? !saved : unsaved();
    if (unsaved()) code.hidden = true;
    let words = lost ? "Your edits are not kept: running this cell again discards them." : said || "Edits made here do not change the cell.";
    if (names) {
      words = saving ? "Waiting for the kernel to save." : saved ? `Saved in ${names}.` : `Your edits are not saved in ${names}.`;
      if (files.trouble && !saving) words = `Not saved: ${files.trouble}.`;
      if (files.globs) words += " The files that it lists are run by nestex test, not here.";
      const { flavor, method } = state();
      if (flavor !== choices.flavor || method !== "fullmatch") words += " The files hold no flavor and no method.";
    }
    message.textContent = words;
    element.classList.toggle("nx-warn", lost);
    for (const button of element.querySelectorAll("button")) button.hidden = !lost;
  }

  return { element, show, save, code: () => (unsaved() ? now() : "") };
}
