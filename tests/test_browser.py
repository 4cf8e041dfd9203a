"""The views and widgets in a real JupyterLab, in headless Chromium."""

import pytest
from notebook_tools import require_browser, running_notebook
from prerequisites import require

HOSTILE = "<script>window.ran=1</script><img src=x onerror=window.ran=1>]]>"
CELLS = {
    "setup": f"import nestex\n%load_ext nestex\nhostile = {HOSTILE!r}",
    "perl": "nestex.compile('aa$|a(?R)a|a', flavor='perl').trace('aaa')",
    "pcre": "nestex.compile('aa$|a(?R)a|a', flavor='pcre').trace('aaa')",
    "stuck": r"nestex.compile(r'<\w+>').trace('a <bc; d')",
    "levels": r"nestex.compile('(?<p>😀(?<c>.)(?&p)?)').trace('😀a😀b')",
    "typing": r"play = nestex.explore.playground(r'\(\)', {'()': True, '(())': True, '(': False}); play",
    "pickers": "nestex.explore.playground('aa$|a(?R)a|(?<one>a)', ['aaa'])",
    "grammar": "%%grammar g\n\\( a \\) $ | b $  # " + HOSTILE,
    "hostile trace": "nestex.compile(f'(?<all>{hostile})').trace(hostile)",
    "hostile playground": "nestex.explore.playground(hostile, [hostile, hostile + '!'])",
    "hostile match": "nestex.search('(?<a>.{32})(.+)', hostile)",
    "hostile error": "nestex.compile('a').validate(hostile)",
}


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    require("jupyterlab", "playwright", "anywidget", "railroad")
    require_browser()
    with running_notebook(tmp_path_factory.mktemp("lab"), CELLS) as running:
        yield running


@pytest.fixture
def outputs(notebook):
    return notebook[1]


def expect(locator):
    from playwright import sync_api

    return sync_api.expect(locator)


def press(widget, *labels):
    for label in labels:
        widget.get_by_role("button", name=label, exact=True).click()


def expect_at(widget, kind, pattern, position):
    expect(widget.locator(".nx-status .nx-badge")).to_have_text(kind)
    expect(widget.locator(".nx-pattern mark")).to_have_text(pattern)
    expect(widget.locator(".nx-cursor")).to_have_attribute("title", str(position))


def test_stepping_moves_the_highlights(outputs):
    debugger = outputs["perl"]
    press(debugger, "Last", "First", "Failure →")
    expect_at(debugger, "fail", "$", 2)
    press(debugger, "← Back")
    expect_at(debugger, "match", "aa", 2)
    expect(debugger.locator(".nx-about")).to_have_text(["a", "a"])
    press(debugger, "Step →", "Step →")
    expect_at(debugger, "backtrack", "a(?R)a", 0)
    press(debugger, "← Failure")
    expect_at(debugger, "fail", "$", 2)
    press(outputs["stuck"], "Furthest failure")
    expect_at(outputs["stuck"], "fail", ">", 5)


def test_stepping_into_over_and_out_of_a_call(outputs):
    debugger = outputs["perl"]
    press(debugger, "Last", "First", "Failure →", *["Step →"] * 4)
    expect_at(debugger, "call", "(?R)", 1)
    press(debugger, "Over")
    expect_at(debugger, "return", "(?R)", 3)
    press(debugger, "Back over", "Step →")
    expect_at(debugger, "choice", "aa$", 1)
    expect(debugger.locator(".nx-frame")).to_have_count(2)
    press(debugger, "Out")
    expect_at(debugger, "return", "(?R)", 3)
    debugger.page.keyboard.press("ArrowRight")
    expect_at(debugger, "fail", "a", 3)


def test_perl_shows_the_re_entry_and_pcre_has_none(outputs):
    press(outputs["perl"], "Last", "First", "Re-entry →")
    expect_at(outputs["perl"], "reenter", "(?R)", 1)
    expect(outputs["pcre"].get_by_role("button", name="Re-entry →")).to_be_disabled()
    press(outputs["pcre"], "Last")
    expect(outputs["pcre"].locator(".nx-status")).to_contain_text("matched 'a' at 0..1")


def test_the_stack_shows_captures_by_level_and_the_heat_map_counts(outputs):
    debugger = outputs["levels"]
    press(debugger, "Failure →")
    expect_at(debugger, "fail", "😀", 4)
    expect(debugger.locator(".nx-capture")).to_have_text(["c 'b'", "c 'b'", "c 'a'"])
    debugger.get_by_label("Heat map").check()
    expect(debugger.locator(".nx-heat", has_text="😀")).to_have_attribute("title", "3 events")


def test_typing_changes_the_verdicts(outputs):
    playground = outputs["typing"]
    verdicts = playground.locator(".nx-example .nx-badge")
    expect(verdicts).to_have_text(["✓ pass", "✗ fail", "✓ pass"])
    source = playground.get_by_label("Pattern")
    source.fill(r"\((")
    expect(playground.locator(".nx-problem")).to_contain_text("never closed")
    source.press_sequentially(r"?R)*\)")
    expect(verdicts).to_have_text(["✓ pass"] * 3)
    playground.get_by_label("Should not match", exact=True).fill("(()())")
    expect(verdicts).to_have_text(["✓ pass", "✓ pass", "✗ fail"])
    playground.get_by_title("Add: should match").click()
    playground.page.keyboard.type("(x)")
    expect(playground.locator(".nx-detail").nth(2)).to_contain_text("but found 'x'")
    playground.get_by_label("Remove").first.click()
    expect(playground.locator(".nx-head").first).to_contain_text("1 of 3 examples passed")


def test_the_pickers_change_the_verdicts(outputs):
    playground = outputs["pickers"]
    for label, choice, verdict in [
        ("Flavor", "pcre", "fail"),
        ("Flavor", "perl", "pass"),
        ("Start rule", "one", "fail"),
    ]:
        playground.get_by_label(label).select_option(choice)
        expect(playground.locator(".nx-example")).to_have_attribute("data-state", verdict)


def test_markup_and_mathematics_stay_text(notebook):
    page, outputs = notebook
    expect(outputs["grammar"].locator("pre")).to_have_text(CELLS["grammar"].partition("\n")[2])
    press(outputs["hostile trace"], "Last")
    expect(outputs["hostile trace"].locator(".nx-pattern")).to_contain_text(HOSTILE)
    expect(outputs["hostile trace"].locator(".nx-capture")).to_contain_text("<script>")
    expect(outputs["hostile playground"].locator(".nx-detail")).to_contain_text(["<script>", "]]>"])
    expect(outputs["hostile match"].locator(".nx-chart")).to_contain_text(HOSTILE)
    expect(outputs["hostile error"].locator(".nx pre")).to_contain_text("<script>")
    expect(page.locator(".nx :is(script, img, mjx-container)")).to_have_count(0)
    assert page.evaluate("window.ran") is None
