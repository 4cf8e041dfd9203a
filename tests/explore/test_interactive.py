import sys

import pytest

import nestex
from nestex import combinators as c
from nestex.explore import playground

pytest.importorskip("anywidget")


def states(widget):
    return [verdict["state"] for verdict in widget._report["verdicts"]]


def test_the_verdicts_follow_each_setting():
    widget = playground(r"aa$|a(?R)a|a", {"aaa": True, "ab": False})
    assert states(widget) == ["pass", "pass"]
    widget.flavor = "pcre"
    assert states(widget) == ["fail", "pass"]
    widget.method = "search"
    assert states(widget) == ["pass", "fail"]
    widget.pattern = "(?<one>a)|(?<two>b)"
    widget.rule = "two"
    assert states(widget) == ["fail", "fail"]
    widget.examples = [("b", True)]
    assert repr(widget) == "<nestex playground: 1 of 1 example passed>"


def test_a_compiled_pattern_brings_its_flags_flavor_and_rule():
    pattern = nestex.compile(b"(?<a> x ) y", nestex.I | nestex.X, flavor="ruby").rule("a")
    widget = playground(pattern, [b"X", (b"xy", False)])
    assert (widget.flavor, widget.rule, states(widget)) == ("ruby", "a", ["pass", "pass"])
    widget.examples = [("語", True)]
    assert "Latin-1" in widget._report["problem"]
    assert states(playground(c.grammar(c.literal("a")), ["a", "b"])) == ["pass", "fail"]


@pytest.mark.parametrize(
    ("source", "rule", "problem"),
    [("(a", None, "never closed"), ("(?(DEFINE)(?<a>x))", None, "start rule"), ("(?<a>x)", "b", "no rule")],
)
def test_a_problem_is_shown_in_place_of_verdicts(source, rule, problem):
    widget = playground(source, ["x"], rule=rule)
    assert problem in widget._report["problem"] and not states(widget)


def test_a_limit_is_no_verdict():
    widget = playground(r"(a+)+\1[bc]", {"a" * 60 + "!b": False}, timeout=0.05)
    assert states(widget) == ["error"]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"pattern": 1}, TypeError),
        ({"examples": "abc"}, TypeError),
        ({"examples": [("a", "b")]}, TypeError),
        ({"examples": ["\ud800"]}, ValueError),
        ({"flavor": "posix"}, ValueError),
        ({"method": "sub"}, ValueError),
        ({"timeout": 0}, ValueError),
        ({"pattern": nestex.compile("a"), "flags": nestex.I}, ValueError),
    ],
)
def test_bad_arguments_are_refused(arguments, error):
    with pytest.raises(error):
        playground(**arguments)


def test_assigned_settings_are_taken_and_refused_as_the_arguments_are():
    widget = playground("a")
    for examples in {"a": True, "b": False}, ["a", ("b", False)], iter([b"a", ["b", False]]):
        widget.examples = examples
        assert widget.examples == [("a", True), ("b", False)]
    for name, value in ("examples", "a"), ("examples", [1]), ("timeout", 0), ("method", "sub"), ("flavor", "posix"):
        with pytest.raises((TypeError, ValueError)):
            setattr(widget, name, value)
    assert (widget.timeout, states(widget)) == (1, ["pass", "pass"])


@pytest.mark.parametrize(
    ("source", "flags", "flavor", "subject", "written"),
    [
        ("a b # c", nestex.X, "pcre2", "ab", "(?x)a b # c"),
        ("(?x) a", nestex.X, "pcre2", "a", "(?x) a"),
        (r"(*UCP) \w", nestex.X, "pcre2", "é", r"(*UCP)(?x) \w"),
        ("a.", nestex.I | nestex.S, "ruby", "A\n", "(?im)a."),
    ],
)
def test_the_pattern_carries_its_flags(source, flags, flavor, subject, written):
    widget = playground(nestex.compile(source, flags, flavor=flavor), [subject])
    assert (widget.pattern, states(playground(widget.pattern, widget.examples, flavor=flavor))) == (written, ["pass"])
    widget.pattern += "|z"
    assert (widget.pattern, widget._source) == (written + "|z", source + "|z")


def test_the_playground_and_the_debugger_leave_a_static_view_in_which_markup_is_text():
    played, _ = playground("<script>.*", ["<script>]]>", "<script"])._repr_mimebundle_()
    for bundle in played, nestex.compile("<script>.*").trace("<script>]]>")._repr_mimebundle_():
        assert "&lt;script&gt;]]&gt;" in bundle["text/html"] and "<script>.*" not in bundle["text/html"]


@pytest.fixture
def shell(tmp_path, monkeypatch):
    from IPython.core.interactiveshell import InteractiveShell

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # a shell replaces it
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "nestex")
    yield shell
    InteractiveShell.clear_instance()


def test_the_magic_binds_a_verbose_pattern(shell):
    shown = shell.run_cell("%%grammar pair --flavor ruby --rule p --flags i\n(?<p> a \\g<p>? b )  # nested\n!").result
    assert shown is shell.user_ns["pair"]
    assert shown.flavor == "ruby" and shown.fullmatch("aABb")
    assert shell.run_cell("%%grammar quiet --quiet\na").result is None and "quiet" in shell.user_ns


@pytest.mark.parametrize(
    ("cell", "complaint"),
    [
        ("%%grammar\na", "NAME"),
        ("%%grammar 1x\na", "variable"),
        ("%%grammar g --flags z\na", "unknown flag"),
        ("%%grammar g --flavor posix\na", "unknown flavor"),
        ("%%grammar g\na\n(b", "line 3, column 1"),
    ],
)
def test_the_magic_refuses_bad_input_and_binds_nothing(shell, cell, complaint):
    assert complaint in str(shell.run_cell(cell).error_in_exec)
    assert "g" not in shell.user_ns


@pytest.mark.parametrize("start", ["", "(*UCP)"])
def test_places_in_the_magic_s_pattern_are_those_of_the_cell(shell, start):
    assert f"line 2, column {len(start) + 2}" in str(shell.run_cell(f"%%grammar g\n{start}a(").error_in_exec)
    pattern = shell.run_cell(f"%%grammar g\n{start}a\n(?(DEFINE)(?<spare>b))").result
    assert repr(pattern.lint()).startswith("3:11: unused-rule")


def test_an_uncaught_error_is_shown_once(shell):
    from IPython.utils.capture import capture_output

    shell.run_line_magic("reload_ext", "nestex")
    with capture_output() as captured:
        result = shell.run_cell("import nestex; nestex.compile('a').validate('b')")
        shell.run_cell("1 / 0")
    assert isinstance(result.error_in_exec, nestex.ParseError)
    assert ["Expected" in output.data["text/html"] for output in captured.outputs] == [True]
