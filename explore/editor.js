// A textarea turns every CR into LF. So the text is kept apart from it, and shows a CR that ends no line as a sign.
const visible = (text) => text.replace(/\r(?!\n)/g, "␍");

// How many items at the start, and how many more at the end, two arrays have in common.
function common(old, typed) {
  const shorter = Math.min(old.length, typed.length);
  let before = 0, after = 0;
  while (before < shorter && typed[before] === old[before]) before++;
  while (after < shorter - before && typed.at(-after - 1) === old.at(-after - 1)) after++;
  return [before, after];
}

// A text box with colours, marks and line numbers: a transparent textarea over a painted copy of its text.
function editor(label, changed) {
  const box = h("textarea", { "aria-label": label, spellcheck: "false", autocapitalize: "off" });
  const backdrop = h("div", { class: "nx-backdrop", "aria-hidden": "true" });
  const element = h("div", { class: "nx-editor" }, h("div", {}, backdrop, box));
  let characters = [], colours = [], marks = [], ending = "\n";

  function draw() {
    const starts = [0], shown = Array.from(visible(characters.join("")));
    characters.forEach((character, at) => character === "\n" && starts.push(at + 1));
    const all = [...colours, ...marks.map(([start, end, ...more]) => [start, Math.max(end, start + 1), ...more])];
    element.classList.toggle("nx-numbered", starts.length > 1);
    element.style.setProperty("--digits", `${starts.length}`.length);
    fill(backdrop, starts.map((start, row) =>
      h("div", { class: "nx-row", "data-line": row + 1 }, paint(shown, start, starts[row + 1] ?? characters.length + 1, all)),
    ));
  }

  // Until the kernel has read the new text, the colours on both sides of the change are kept.
  function retype(text) {
    const typed = Array.from(text);
    const growth = typed.length - characters.length;
    const [before, after] = common(characters, typed);
    colours = colours.flatMap(([start, end, ...more]) =>
      end <= before ? [[start, end, ...more]] : start >= characters.length - after ? [[start + growth, end + growth, ...more]] : [],
    );
    [characters, marks] = [typed, []];
    draw();
  }

  function revealMark() {
    if (document.activeElement !== box) reveal(element, backdrop.querySelector("mark:is(.nx-bad, .nx-good)"));
  }

  new ResizeObserver(revealMark).observe(element); // it has no size until the notebook attaches it
  box.addEventListener("input", () => {
    const [old, typed] = [characters.join("").match(/\r\n|./gsu) ?? [], Array.from(box.value)];
    const [before, after] = common(old.map((unit) => visible(unit).replace("\r", "")), typed);
    const middle = typed.slice(before, typed.length - after).join("").replaceAll("\n", ending).replaceAll("␍", "\r");
    const text = old.slice(0, before).join("") + middle + old.slice(old.length - after).join("");
    retype(text);
    changed(text);
  });
  return {
    element,
    box,
    show(text) {
      ending = text.includes("\r\n") ? "\r\n" : "\n";
      if (ending === "\n") delete element.dataset.ending;
      else element.dataset.ending = "CRLF";
      const shown = visible(text).replaceAll("\r", "");
      if (box.value !== shown) box.value = shown;
      retype(text);
    },
    // A text that cannot be parsed has no colours of its own, and keeps those that it had.
    mark(newMarks, newColours = []) {
      [marks, colours] = [newMarks, newColours.length ? newColours : colours];
      draw();
      revealMark();
    },
  };
}
