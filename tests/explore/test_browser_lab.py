"""What only a real JupyterLab can show: that the widgets load and talk to the kernel, and that text stays text."""

import pytest
from browser_tools import expect, press, require_browser
from notebook_tools import running_notebook
from prerequisites import require

HOSTILE = "<script>window.ran=1</script><img src=x onerror=window.ran=1>]]>"
CELLS = {
    "setup": f"import nestex\n%load_ext nestex\nhostile = {HOSTILE!r}",
    "playground": r"nestex.explore.playground(r'\(\)', ['(\n)'])",
    "grammar": "%%grammar g\n\\( a \\) $ | b $  # " + HOSTILE,
    "hostile trace": "nestex.compile(f'(?<all>{hostile})').trace(hostile)",
    "hostile playground": "nestex.explore.playground(hostile, [hostile, hostile + '!'])",
    "hostile match": "nestex.search('(?<a>.{32})(.+)', hostile)",
    "hostile error": "nestex.compile('a').validate(hostile)",
}


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    require("jupyterlab", "anywidget", "railroad")
    require_browser()
    with running_notebook(tmp_path_factory.mktemp("lab"), CELLS) as running:
        yield running


def test_the_playground_talks_to_the_kernel_and_its_debugger_takes_the_keys(notebook):
    page, outputs = notebook
    playground = outputs["playground"]
    expect(playground.locator(".nx-detail")).to_contain_text("line 1, column 1")
    playground.get_by_label("Pattern").fill(r"\(\s\)")
    expect(playground.locator(".nx-example")).to_have_attribute("data-state", "pass")
    press(playground, "Debug", "Step →")
    page.keyboard.press("ArrowRight")
    expect(playground.locator(".nx-status")).to_contain_text("event 2 · line 2, column 1")
    # The text that is typed lies exactly over its painted copy, whatever the notebook's own styles are.
    box, painted = playground.get_by_label("Should match", exact=True), playground.locator(".nx-backdrop").last
    assert box.bounding_box() == painted.bounding_box()
    assert len({part.evaluate("(e) => getComputedStyle(e).font") for part in (box, painted)}) == 1


def test_markup_and_mathematics_stay_text(notebook):
    page, outputs = notebook
    expect(outputs["grammar"].locator("pre")).to_have_text(CELLS["grammar"].partition("\n")[2])
    press(outputs["hostile trace"], "Last")
    expect(outputs["hostile trace"].locator(".nx-pattern")).to_contain_text(HOSTILE)
    expect(outputs["hostile trace"].locator(".nx-capture")).to_contain_text("<script>")
    expect(outputs["hostile playground"].locator(".nx-backdrop")).to_contain_text([HOSTILE] * 3)
    press(outputs["hostile playground"], "Tree")
    expect(outputs["hostile playground"].locator(".nx-chart")).to_contain_text("<script>")
    expect(outputs["hostile match"].locator(".nx-chart")).to_contain_text(HOSTILE)
    expect(outputs["hostile error"].locator(".nx pre")).to_contain_text("<script>")
    expect(page.locator(".nx :is(script, img, mjx-container)")).to_have_count(0)
    assert page.evaluate("window.ran") is None
