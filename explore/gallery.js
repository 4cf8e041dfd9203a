// A link among the diagrams scrolls their own pane. Left to the notebook, it could lead to another cell's diagram.
function linkDiagrams(view) {
  const pane = view.querySelector(".nx-diagrams");
  function follow(click) {
    const link = click.target.closest("a");
    if (!link) return;
    click.preventDefault();
    click.stopPropagation();
    const name = (link.getAttribute("href") ?? link.getAttribute("xlink:href")).slice(1);
    for (const section of pane.children) section.classList.toggle("nx-chosen", section.id === name);
    pane.scrollTo(0, pane.querySelector(".nx-chosen").offsetTop);
  }
  view.addEventListener("click", follow, true);
}
