"""The views and widgets on a plain page in headless Chromium, with no network."""

import pytest
from browser_tools import Stage, chromium, expect, press, require_browser
from prerequisites import require

import nestex

CONFIG = nestex.compile(r"""(?x)
(?&_ws) (?: (?&block) (?&_ws) )*
(?(DEFINE)
  (?<block>   (?&name) \ \{ (?&_ws) (?: (?&setting) (?&_ws) )* \} )
  (?<setting> (?&name) \ =\  (?&number) ; )
  (?<name>    [a-z😀]+ )
  (?<number>  [0-9]+ )
  (?<_ws>     \s*+ )  # between any two
)""")
FILE = "".join(f"{name} {{\n  width = 1{n};\n  height = 2{n};\n}}\n\n" for n, name in enumerate("😀bcdef"))
BROKEN = FILE.replace("24;", "24?")  # on line 23
POINTED = "rgba(255, 204, 0, 0.34)"


@pytest.fixture(scope="module")
def stage():
    require("anywidget", "railroad")
    require_browser()
    with chromium() as browser:
        yield Stage(browser)


@pytest.fixture
def show(stage):
    stage.problems.clear()
    yield stage.show
    assert stage.problems == []


def odd(flavor):
    return nestex.compile("aa$|a(?R)a|a", flavor=flavor).trace("aaa")


def pointed_text(pane):
    pieces = (
        "(all, colour) => all.filter((e) => getComputedStyle(e).backgroundColor === colour).map((e) => e.innerText)"
    )
    return "".join(pane.locator("span, td").evaluate_all(pieces, POINTED))


def line_of(part):
    return int(part.evaluate("(e) => e.closest('.nx-row').dataset.line"))


def in_sight(part, pane):
    inner, outer = part.bounding_box(), pane.bounding_box()
    return outer["y"] <= inner["y"] and inner["y"] + inner["height"] <= outer["y"] + outer["height"]


def expect_at(widget, kind, pattern, position):
    expect(widget.locator(".nx-status .nx-badge")).to_have_text(kind)
    expect(widget.locator(".nx-pattern mark")).to_have_text(pattern)
    expect(widget.locator(".nx-cursor")).to_have_attribute("title", str(position))


@pytest.mark.parametrize("shown", [CONFIG.fullmatch, CONFIG.parse], ids=["match", "node"])
def test_pointing_at_a_node_or_its_text_marks_both_and_shows_the_rule(show, shown):
    view = show(shown(FILE))
    text, tree, rule = view.locator(".nx-listing"), view.locator(".nx-tree"), view.locator(".nx-tip:visible")
    assert (pointed_text(text), rule.count()) == ("", 0)
    tree.locator(".nx-p", has_text="setting height = 21;").hover()
    assert pointed_text(text) == "height = 21;"
    expect(rule).to_contain_text("(?<setting> (?&name)")
    text.get_by_text("c", exact=True).hover()
    assert pointed_text(tree) == "name c 11:1–11:2"
    expect(rule).to_contain_text("[a-z😀]+")


def test_pointing_at_a_bar_marks_the_text_above_it(show):
    view = show(CONFIG.rule("setting").search("so a = 12; then"))
    view.locator(".nx-bar", has_text="number").hover()
    assert pointed_text(view.locator(".nx-chart tr").first) == "12"


def test_a_chain_of_only_children_is_one_row_and_each_link_can_be_reached(show):
    view = show(nestex.compile(r"(?<pair>\((?&pair)?\))").parse("(" * 100 + ")" * 100))
    expect(view.locator(".nx-p")).to_have_count(3)
    for _ in range(3):
        view.locator(".nx-tree button").first.click()
    expect(view.locator(".nx-tree .nx-chip")).to_have_count(101)
    view.locator(".nx-tree .nx-chip").last.hover()
    assert pointed_text(view.locator(".nx-listing")) == "()"


def test_groups_and_lookaheads_outside_the_tree_can_be_pointed_at(show):
    view = show(nestex.search(r"(?<a>x(y)\n)(?=(?<b>z+))", "\n\n\n\n😀xy\nzz\n"))
    for text, path in ("y", "pattern › a › group 2"), ("zz", "pattern › b"):
        view.locator(".nx-listing").get_by_text(text, exact=True).hover()
        expect(view.locator(".nx-path")).to_have_text(path)
    expect(view.locator(".nx-tip .nx-extent")).to_have_text("6:1–6:3")


def test_outside_jupyterlab_the_edits_are_offered_as_code(show):
    texts = ['a"""\n\\', "\\d\r\n", "\\\n'😀\n", "\\w"]
    playground = show(nestex.explore.playground(b"a", texts, flags=nestex.I))
    playground.get_by_label("Pattern").fill("b\n\\d")
    press(playground, "Keep in a new cell")
    code = playground.locator(".nx-keep pre:visible").text_content()
    made = eval(code.removeprefix("import nestex"))
    assert (made.pattern, made.examples, made._judge._binary) == ("(?i)b\n\\d", [(text, True) for text in texts], True)


def test_the_debugger_opens_on_the_failing_line_of_a_long_file(show):
    debugger = show(CONFIG.trace(FILE * 100 + BROKEN, method="fullmatch", around="failure"))
    cursor, lines = debugger.locator(".nx-cursor"), debugger.locator(".nx-lines")
    expect(debugger.locator(".nx-status")).to_contain_text("line 3023, column 14")
    assert (cursor.inner_text(), line_of(cursor), in_sight(cursor, lines)) == ("?", 3023, True)
    expect(debugger.locator(".nx-frame")).to_contain_text(["setting at line 3023", "block at line 3021", "line 1,"])
    press(debugger, "First", "Step →", "Last", "Back over", "Furthest failure")
    assert line_of(cursor) == 3023 and in_sight(cursor, lines)


def test_pointing_at_a_call_marks_its_text_and_its_rule_and_a_click_goes_to_it(show):
    debugger = show(CONFIG.trace(BROKEN, method="fullmatch", around="failure"))
    frame = debugger.locator(".nx-frame", has_text="setting")
    frame.hover()
    assert pointed_text(debugger.locator(".nx-lines")) == "height = 24"
    assert pointed_text(debugger.locator(".nx-pattern")) == r"(?<setting> (?&name) \ =\  (?&number) ; )"
    frame.click()
    expect(debugger.locator(".nx-status")).to_contain_text("calls setting")
    debugger = show(CONFIG.rule("setting").trace("a = 12?", around="failure"))
    debugger.locator(".nx-call", has_text="number").hover()
    assert pointed_text(debugger.locator(".nx-subject")) == "12"


def test_a_trace_that_was_cut_short_offers_no_furthest_failure(show):
    debugger = show(CONFIG.trace(BROKEN, method="fullmatch", max_events=100))
    expect(debugger.get_by_role("button", name="Furthest failure")).to_be_disabled()


def test_stepping_moves_the_highlights(show):
    debugger = show(odd("perl"))
    press(debugger, "Failure →")
    expect_at(debugger, "fail", "$", 2)
    press(debugger, "← Back")
    expect_at(debugger, "match", "aa", 2)
    expect(debugger.locator(".nx-about")).to_have_text(["a", "a"])
    press(debugger, "Step →", "Step →")
    expect_at(debugger, "backtrack", "a(?R)a", 0)
    press(debugger, "← Failure")
    expect_at(debugger, "fail", "$", 2)
    press(show(nestex.compile(r"<\w+>").trace("a <bc; d")), "Furthest failure")
    expect_at(debugger, "fail", ">", 5)


def test_stepping_into_over_and_out_of_a_call(show):
    debugger = show(odd("perl"))
    press(debugger, "Failure →", *["Step →"] * 4)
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


def test_perl_shows_the_re_entry_and_pcre_has_none(show):
    press(debugger := show(odd("perl")), "Re-entry →")
    expect_at(debugger, "reenter", "(?R)", 1)
    debugger = show(odd("pcre"))
    expect(debugger.get_by_role("button", name="Re-entry →")).to_be_disabled()
    press(debugger, "Last")
    expect(debugger.locator(".nx-status")).to_contain_text("matched 'a' at 0..1")


def test_the_stack_shows_captures_by_level_and_the_heat_map_counts(show):
    debugger = show(nestex.compile("(?<p>😀(?<c>.)(?&p)?)").trace("😀a😀b"))
    press(debugger, "Failure →")
    expect_at(debugger, "fail", "😀", 4)
    expect(debugger.locator(".nx-capture")).to_have_text(["c 'b'", "c 'b'", "c 'a'"])
    debugger.get_by_label("Heat map").check()
    expect(debugger.locator(".nx-heat", has_text="😀")).to_have_attribute("title", "3 events")


def test_typing_changes_the_verdicts(show):
    playground = show(nestex.explore.playground(r"\(\)", {"()": True, "(())": True, "(": False}))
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


def test_the_pickers_change_the_verdicts(show):
    playground = show(nestex.explore.playground("aa$|a(?R)a|(?<one>a)", ["aaa"]))
    for label, choice, verdict in [
        ("Flavor", "pcre", "fail"),
        ("Flavor", "perl", "pass"),
        ("Start rule", "one", "fail"),
    ]:
        playground.get_by_label(label).select_option(choice)
        expect(playground.locator(".nx-example")).to_have_attribute("data-state", verdict)


def test_the_playground_marks_an_error_in_the_example_and_opens_the_debugger_on_it(show):
    playground = show(nestex.explore.playground(CONFIG, [BROKEN]))
    mark = playground.locator(".nx-example mark.nx-bad")
    assert (mark.inner_text(), line_of(mark), in_sight(mark, playground.locator(".nx-editor").last)) == ("?", 23, True)
    expect(playground.locator(".nx-detail")).to_contain_text("line 23, column 14")
    expect(playground.get_by_role("button", name="Tree")).to_be_hidden()
    press(playground, "Debug")
    expect(playground.locator(".nx-status")).to_contain_text("line 23, column 14")
    playground.get_by_label("Should match", exact=True).fill(FILE.replace("11;", "11"))
    expect(playground.locator(".nx-status")).to_contain_text("line 7, column 13")
    press(playground, "Debug")
    expect(playground.locator(".nx-debugger")).to_have_count(0)


def test_the_playground_shows_the_tree_or_the_run_of_an_example_that_passes(show):
    playground = show(nestex.explore.playground(CONFIG, [FILE]))
    press(playground, "Tree")
    playground.locator(".nx-tree .nx-p", has_text="setting width = 13;").hover()
    assert pointed_text(playground.locator(".nx-listing")) == "width = 13;"
    press(playground, "Debug", "Last")
    expect(playground.locator(".nx-status")).to_contain_text("matched")
    press(playground, "Remove")
    expect(playground.locator(".nx-debugger")).to_have_count(0)


def test_the_playground_colours_the_pattern_and_marks_its_errors_and_findings(show):
    playground = show(nestex.explore.playground("(?x) 😀 (?<a> [0-9]+ )  # digits", ["😀1"]))
    source, painted = playground.get_by_label("Pattern"), playground.locator(".nx-backdrop").first
    expect(painted.locator(".nx-set, .nx-comment")).to_have_text(["[0-9]", "# digits"])
    source.fill("(?x) 😀 (?<a> [0-9]+ )\n(?:  # digits")
    expect(painted.locator("mark.nx-bad")).to_have_text("(?:")
    expect(painted.locator(".nx-set")).to_have_text("[0-9]")
    source.fill("(?x) 😀 [0-9]+\n(?(DEFINE) (?<spare> a ) )")
    expect(playground.locator(".nx-findings")).to_contain_text("unused-rule")
    expect(playground.locator(".nx-finding > div").first).to_be_hidden()
    playground.locator(".nx-finding summary").first.click()
    expect(playground.locator(".nx-finding > div").first).to_be_visible()
    assert "".join(painted.locator("mark.nx-warn").all_inner_texts()) == "(?<spare> a )"
