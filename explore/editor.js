// A text box with colours, marks and line numbers: a transparent textarea over a painted copy of its text.
function editor(label, changed) {
  const box = h("textarea", { "aria-label": label, spellcheck: "false", autocapitalize: "off" });
  const backdrop = h("div", { class: "nx-backdrop", "aria-hidden": "true" });
  const element = h("div", { class: "nx-editor" }, h("div", {}, backdrop, box));
  let characters = [], colours = [], marks = [];

  function draw() {
    const starts = [0];
    characters.forEach((character, at) => character === "\n" && starts.push(at + 1));
    const all = [...colours, ...marks.map(([start, end, ...more]) => [start, Math.max(end, start + 1), ...more])];
    element.classList.toggle("nx-numbered", starts.length > 1);
    element.style.setProperty("--digits", `${starts.length}`.length);
    fill(backdrop, starts.map((start, row) =>
      h("div", { class: "nx-row", "data-line": row + 1 }, paint(characters, start, starts[row + 1] ?? characters.length + 1, all)),
    ));
  }

  // Until the kernel has read the new text, the colours on both sides of the change are kept.
  function retype(text) {
    const typed = Array.from(text);
    const shorter = Math.min(typed.length, characters.length);
    const growth = typed.length - characters.length;
    let before = 0, after = 0;
    while (before < shorter && typed[before] === characters[before]) before++;
    while (after < shorter - before && typed.at(-after - 1) === characters.at(-after - 1)) after++;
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
    retype(box.value);
    changed(box.value);
  });
  return {
    element,
    box,
    holds: (text) => characters.join("") === text,
    show(text) {
      if (box.value !== text) box.value = text;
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
