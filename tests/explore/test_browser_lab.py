"""What only a real JupyterLab can show: its keys, its kernel, its themes, and a notebook that is opened again.

The tests share one server, and all but the last one notebook. Each has cells of its own, and leaves the kernel idle.
"""

import json
import re
import shutil

import pytest
from browser_tools import expect, press, require_browser
from folders import ROOT
from notebook_tools import jupyterlab
from prerequisites import require

HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=window.ran=1>]]>"
LUA = "".join(f"local function f{n}(a)\n  if a > {n} then\n    return a * 0x{n:X}\n  end\nend\n" for n in range(400))
CELLS = {
    "setup": f"import nestex\nfrom nestex.explore import playground\n%load_ext nestex\nhostile = {HOSTILE!r}",
    "playground": r"playground(r'\(\)', ['(\n)'])",
    "grammar": "%%grammar g\n\\( a \\) $ | b $  # " + HOSTILE,
    "hostile trace": "nestex.compile(f'(?<all>{hostile})').trace(hostile)",
    "hostile playground": "playground(hostile, [hostile, hostile + '!'])",
    "hostile match": "nestex.search('(?<a>.{32})(.+)', hostile)",
    "hostile lines": r"nestex.search('(?<a>.{32})(?s)(.+)', hostile + '\n' + hostile)",
    "hostile error": "nestex.compile('a').validate(hostile)",
    "keys": "playground('(?x)a', ['a'])",
    "busy": "playground('a', {'a': True, 'b': False})",
    "spaced": "%%grammar lines --quiet\n(?: [a-z] \\r\\n )+  # a comment",
    "settings": r"play = playground(lines, ['a\r\nb\r\n']); play",
    "files": "playground('sum.re')",
    "lua": "lua = nestex.load('lua.re'); lua",
    "lua playground": "playground('', ['x = 1'], flags=nestex.X, timeout=60)",
    "lua tree": "lua.parse(nestex.read_text('long.lua'))",
    "flat": r"""nestex.match(r'(?<setting>(?<key>\w+)=(?<number>\d+)\n)+', open('flat.conf').read())""",
    "mistake": "%%grammar wrong\na\n (b",
}
RESTARTED = {
    "trace": "import nestex\nnestex.compile('a').trace('a')",
    "kept": "nestex.explore.playground('b', ['b'], flags=nestex.X)",
    "last": "pass",
}
FILES = {
    "sum.re": "# Sums.\n(?<number> [0-9]+ ) (?: \\+ (?&number) )*\n",
    "sum.test.toml": "# Mine.\nvalid = [\n  '1+2',  # the first\n]\n\n[number]\nvalid = ['7']\n",
    "long.lua": LUA,
    "flat.conf": "".join(f"k{n}={n}\n" for n in range(1, 2602)),
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    require("jupyterlab", "anywidget", "railroad", "tomlkit")
    require_browser()
    folder = tmp_path_factory.mktemp("lab")
    shutil.copy(ROOT / "tests/data/lua/lua.re", folder)
    for name, content in FILES.items():
        (folder / name).write_text(content)
    with jupyterlab(folder) as running:
        yield running


@pytest.fixture(scope="module")
def lab(server):
    return server.window("test", CELLS)


@pytest.fixture(scope="module", params=["light", "dark"])
def theme(lab, request):
    lab.theme(request.param)
    return request.param


def widget(lab, name):
    return lab[name].locator(".nx-playground")


def heading(playground):
    return playground.locator("> .nx-head")


def on_screen(part):
    box, window = part.bounding_box(), part.page.viewport_size
    return 0 <= box["x"] <= window["width"] - box["width"] and 0 <= box["y"] <= window["height"] - box["height"]


def begins_in(part, pane):
    inner, outer = part.bounding_box(), pane.bounding_box()
    return 0 <= inner["y"] - outer["y"] < outer["height"] - 10 and 0 <= inner["x"] - outer["x"] < outer["width"]


def lightness(part, style):
    colour = part.evaluate("(e, style) => getComputedStyle(e)[style]", style)
    return sum(map(float, re.findall(r"[\d.]+", colour)[:3])) / 3


def test_the_playground_talks_to_the_kernel_and_its_debugger_takes_the_keys(lab):
    playground = widget(lab, "playground")
    expect(playground.locator(".nx-detail")).to_contain_text("line 1, column 1")
    expect(lab["playground"].get_by_text("Run this cell")).to_be_hidden()
    playground.get_by_label("Pattern").fill(r"\(\s\)")
    expect(playground.locator(".nx-example")).to_have_attribute("data-state", "pass")
    press(playground, "Debug", "Step →")
    lab.page.keyboard.press("ArrowRight")
    expect(playground.locator(".nx-status")).to_contain_text("event 2 · line 2, column 1")
    # The text that is typed lies exactly over its painted copy, whatever the notebook's own styles are.
    box, painted = playground.get_by_label("Should match", exact=True), playground.locator(".nx-backdrop").last
    assert box.bounding_box() == painted.bounding_box()
    assert len({part.evaluate("(e) => getComputedStyle(e).font") for part in (box, painted)}) == 1


def test_markup_and_mathematics_stay_text(lab):
    expect(lab["grammar"].locator("pre")).to_have_text(CELLS["grammar"].partition("\n")[2])
    press(lab["hostile trace"], "Last")
    expect(lab["hostile trace"].locator(".nx-pattern")).to_contain_text(HOSTILE)
    expect(lab["hostile trace"].locator(".nx-capture")).to_contain_text("<script>")
    expect(lab["hostile playground"].locator(".nx-backdrop")).to_contain_text([HOSTILE] * 3)
    press(lab["hostile playground"], "Tree")
    expect(lab["hostile playground"].locator(".nx-chart")).to_contain_text("<script>")
    expect(lab["hostile match"].locator(".nx-chart")).to_contain_text(HOSTILE)
    expect(lab["hostile lines"].locator(".nx-row")).to_have_text([HOSTILE] * 2)
    expect(lab["hostile error"].locator(".nx pre")).to_contain_text("<script>")
    expect(lab.page.locator(".nx :is(img, mjx-container)")).to_have_count(0)
    assert lab.page.evaluate("window.ran") is None


@pytest.mark.parametrize("label", ["Pattern", "Should match"])
def test_a_box_takes_new_lines_and_undoes_and_is_left_with_escape(lab, label):
    box, keys = widget(lab, "keys").get_by_label(label, exact=True), lab.page.keyboard
    before = box.input_value()
    box.click()
    for key, value in (
        ("End", before),
        ("Enter", before + "\n"),
        ("Control+z", before),
        ("Control+Shift+z", before + "\n"),
    ):
        keys.press(key)
        expect(box).to_have_value(value)
    keys.press("Escape")
    expect(lab.page.locator(".jp-Cell:focus .nx-playground")).to_have_count(1)


def test_control_s_saves_the_notebook(lab):
    widget(lab, "keys").get_by_label("Pattern").click()
    with lab.page.expect_response(lambda response: response.request.method == "PUT" and ".ipynb" in response.url):
        lab.page.keyboard.press("Control+s")
    assert json.loads(lab.path.read_text())["cells"][1]["outputs"]


def test_a_verdict_is_pending_while_the_kernel_is_busy(lab):
    playground, gate = widget(lab, "busy"), lab.folder / "gate"
    expect(heading(playground)).to_contain_text("2 of 2 examples passed")
    lab.execute("import os, time\nwhile not os.path.exists('gate'): time.sleep(0.02)", False)
    try:
        for change in (
            lambda: playground.get_by_label("Should match", exact=True).fill("c"),
            lambda: playground.get_by_label("Pattern").fill("((( broken"),
        ):
            change()
            expect(heading(playground)).to_contain_text("pending")
            expect(heading(playground).locator(".nx-good")).to_have_count(0)
        expect(playground.locator(".nx-example[data-state=pending]")).to_have_count(2)
    finally:
        gate.touch()
    expect(playground.locator(".nx-problem")).to_contain_text("never closed")


def test_verdicts_do_not_wait_for_lint(lab):
    """The lint that is started here never ends."""
    playground = widget(lab, "lua playground")
    lab.execute(
        "from nestex.explore import linting as L\nreal, L._PROGRAM = L._PROGRAM, 'import signal; signal.pause()'"
    )
    source = playground.get_by_label("Pattern")
    one_line = re.sub(r"^\(\?x\).*|\n", " ", (lab.folder / "lua.re").read_text())  # or each line is typed apart
    try:
        for edited, verdict in ("; (?&_s)", "fail"), ("= (?&_s)", "pass"):
            source.fill(re.sub(r"(?<=\(\?&varlist\) ). \(\?&_s\)", edited, one_line))
            expect(playground.locator(".nx-example")).to_have_attribute("data-state", verdict)
            expect(playground.locator(".nx-findings")).to_be_empty()
    finally:
        lab.execute("L._PROGRAM = real")
    source.fill("a (?(DEFINE) (?<spare> b ) )")
    expect(playground.locator(".nx-findings")).to_contain_text("unused-rule")


def test_settings_are_what_they_seem(lab):
    playground = widget(lab, "settings")
    playground.get_by_label("Should match", exact=True).click()
    lab.page.keyboard.press("Control+End")
    lab.page.keyboard.type("c\n")
    expect(heading(playground)).to_contain_text("1 of 1 example passed")
    expect(playground.locator(".nx-editor").last).to_have_attribute("data-ending", "CRLF")
    lab.execute(r"assert play.examples == [('a\r\nb\r\nc\r\n', True)], play.examples")
    lab.execute("assert '1 of 1' in repr(playground(play.pattern, play.examples))")
    lab.execute(r"play.examples = {'z\r\n': True, 'z\rz': False}")
    expect(heading(playground)).to_contain_text("2 of 2 examples passed")
    playground.get_by_label("Should not match", exact=True).press_sequentially("y")
    expect(heading(playground)).to_contain_text("2 of 2 examples passed")
    lab.execute(r"assert play.examples[1][0].replace('y', '') == 'z\rz' != play.examples[1][0]; play.examples = ['z']")
    expect(heading(playground)).to_contain_text("0 of 1 example passed")
    playground.get_by_label("Time limit").fill("0")
    expect(playground.locator(".nx-problem")).to_contain_text("above zero")
    expect(heading(playground)).to_contain_text("not run")
    playground.get_by_label("Time limit").fill("2")
    expect(heading(playground)).to_contain_text("0 of 1 example passed")
    lab.execute("assert play.timeout == 2")


def test_the_playground_saves_a_grammar_and_its_tests(lab):
    playground = widget(lab, "files")
    playground.get_by_label("Pattern").fill(FILES["sum.re"].replace("\\+", "[+-]").strip())
    playground.get_by_label("Should match", exact=True).fill("1-2")
    expect(playground.locator(".nx-keep")).to_contain_text("not saved")
    playground.get_by_label("Start rule").select_option("number")
    expect(playground.get_by_label("Should match", exact=True)).to_have_value("7")
    playground.get_by_title("Add: should not match").click()
    lab.page.keyboard.type("x")
    press(playground, "Save")
    expect(playground.locator(".nx-keep")).to_contain_text("Saved in sum.re and sum.test.toml")
    assert (lab.folder / "sum.re").read_text() == FILES["sum.re"].replace("\\+", "[+-]")
    tests = FILES["sum.test.toml"].replace("'1+2'", '"1-2"') + 'invalid = [\n    "x",\n]\n'
    assert (lab.folder / "sum.test.toml").read_text() == tests


def test_pointing_names_the_innermost_rule_beside_the_pointer_and_a_click_opens_the_tree(lab, theme):
    view, number = lab["lua tree"], {"dark": 399, "light": 64}[theme]
    text, tip = view.locator(".nx-listing").get_by_text(f"0x{number:X}", exact=True), view.locator(".nx-tip")
    expect(view.locator(".nx-row")).to_have_count(2000)
    text.hover()
    expect(tip.locator(".nx-chip")).to_have_text("Numeral")
    expect(tip.locator(".nx-path")).to_contain_text(re.compile("^pattern › .*retstat › .*Numeral$"))
    assert on_screen(tip) and abs(tip.bounding_box()["y"] - text.bounding_box()["y"]) < 200
    assert (lightness(tip, "color") > lightness(tip, "backgroundColor")) == (theme == "dark")
    text.click()
    chosen = view.locator(".nx-chosen")
    expect(chosen).to_contain_text(f"Numeral 0x{number:X}")
    assert begins_in(chosen, view.locator(".nx-tree")) and chosen.locator(".nx-chip").count() > 1
    view.locator(".nx-tree summary", has_text="function f200(").first.click()
    assert begins_in(view.locator(".nx-row[data-line='1001']"), view.locator(".nx-listing"))
    assert view.locator(".nx-p").count() < 600  # of some 20,000 nodes


def test_every_sibling_can_be_reached(lab):
    view = lab["flat"]
    for line in 55, 2600:
        view.locator(".nx-listing").get_by_text(str(line), exact=True).click()
        expect(view.locator(".nx-tip .nx-path")).to_have_text("pattern › setting › number")
        expect(view.locator(".nx-chosen")).to_contain_text(f"number {line} {line}:")
    view.get_by_text("1001 to 2000").click()
    view.locator("summary", has_text="k1500=1500").click()
    expect(view.locator(".nx-leaf", has_text="key k1500")).to_be_visible()


def test_the_pattern_view_has_every_diagram_and_a_call_leads_to_its_rule(lab, theme):
    view = lab["lua"]
    pane, chosen = view.locator(".nx-diagrams"), view.locator(".nx-chosen")
    expect(pane.locator("svg")).to_have_count(46)
    assert view.bounding_box()["height"] < 768 and "more" not in pane.text_content()
    view.locator(".nx-index").get_by_text("simple", exact=True).click()
    expect(chosen.locator(".title")).to_have_text("simple")
    chosen.locator("a", has_text="Numeral").click()
    expect(chosen.locator(".title")).to_have_text("Numeral")
    assert begins_in(chosen, pane) and "#" not in lab.page.url
    assert (lightness(chosen.locator(".title"), "fill") > 128) == (theme == "dark")


def test_the_magic_counts_lines_as_the_cell_does(lab):
    expect(lab["mistake"]).to_contain_text("line 3, column 2")


def test_edits_and_views_outlast_the_kernel(server):
    lab = server.window("restarted", RESTARTED)
    playground, typed = widget(lab, "kept"), 'c \\d  # "typed"\n| b'
    playground.get_by_label("Pattern").fill(typed)
    expect(playground.locator(".nx-keep")).to_contain_text("not kept")
    expect(lab["kept"].locator(".nx-fold")).to_contain_text("typed")
    lab.notebook("sessionContext.restartKernel()")
    playground.get_by_label("Should match", exact=True).fill("c1")
    expect(heading(playground)).to_contain_text("pending")
    press(playground, "Keep in a new cell")
    expect(playground.locator(".nx-keep")).to_contain_text("in the new cell below")
    lab.notebook("context.save()")
    lab.reload()
    expect(lab["kept"].locator("pre").first).to_have_text(typed)
    expect(lab["kept"].get_by_text("1 of 1 example passed")).to_be_visible()
    expect(lab["kept"].get_by_text("model not found")).to_be_attached()
    expect(lab.page.get_by_text("model not found").locator("visible=true")).to_have_count(0)
    expect(lab["trace"].locator(".nx-head")).to_contain_text("matched 'a'")
    written = widget(lab, "last")  # the new cell has taken that place
    lab.command("notebook:run-all-cells")
    expect(written.get_by_label("Pattern")).to_have_value(typed)
    expect(written.get_by_label("Should match", exact=True)).to_have_value("c1")
    expect(heading(written)).to_contain_text("1 of 1 example passed")
