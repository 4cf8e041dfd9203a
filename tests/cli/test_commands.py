"""The commands, run in this process. test_process.py has what needs pipes, signals or a terminal."""

import codecs
import contextlib
import io
import os
import re
from types import SimpleNamespace

import pytest
from command_tools import BRACKETS, records, run, write
from hypothesis import given, settings
from hypothesis import strategies as st

import nestex
from nestex.cli import _files, _reading, main

BROKEN = '{\n  "é😀": [1, 2,, 3]\n}\n'
BROKEN_REPORT = """\
a:2:15: expected value but found ',', inside array inside object
      "é😀": [1, 2,, 3]
                   ^
  a:2:15: note: this ',' may be extra
      "é😀": [1, 2,, 3]
                   ^
"""
DEFINITIONS = "(?(DEFINE)\n  (?<pair> (?&word) = (?&word) )  # a comment\n  (?<word> \\w+ )\n)\n"
MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, codec, line_end):
    return ("\ufeff" + text.replace("\n", line_end)).encode(codec)


def test_version():
    assert run("--version") == (0, f"nestex {nestex.__version__}\n", "")


def test_check_gives_verdicts(backend):
    assert run("check", "json", "b", "--backend", backend, b="[1]\n") == (0, "b: valid\n", "")
    assert run("check", "json", "a", "b", "--backend", backend, a=BROKEN) == (1, BROKEN_REPORT + "b: valid\n", "")
    assert run("check", "json", "-q", "a", "b") == (1, BROKEN_REPORT, "")


def test_check_reads_standard_input():
    assert run("check", "json", stdin=b"[]") == run("check", "json", "-", stdin=b"[]") == (0, "<stdin>: valid\n", "")
    assert run("check", "-", "a", stdin=b"a b  # c\n", a="ab")[0] == 0


def test_an_unreadable_file_does_not_stop_the_others():
    os.mkdir("folder")
    status, out, err = run("check", "json", "missing", "folder", "latin", "a", "b", latin=b"\xe9", a=BROKEN, b="1")
    assert (status, out) == (2, BROKEN_REPORT + "b: valid\n")
    assert err.startswith("missing: No such file or directory\nfolder: this folder has no file to read\n")
    assert "\nlatin:1:1: byte 0xE9" in err


def test_check_as_json():
    status, out, err = run("check", "json", "--json", "a", "b", "missing", a=BROKEN, b="1")
    invalid, valid, unread = records(out)
    assert (status, err, valid) == (2, "", {"file": "b", "valid": True})
    assert (invalid["valid"], invalid["line"], invalid["column"], invalid["expected"]) == (False, 2, 15, ["value"])
    assert invalid["rules"] == ["value", "object", "member", "value", "array"]
    assert (unread["file"], unread["valid"]) == ("missing", None)


@pytest.mark.parametrize(
    ("arguments", "text", "status"),
    [
        (["g", "--rule", "pair"], "a=b", 0),
        (["g", "--rule", "2"], "a=b", 1),
        (["-e", "a b"], "a b", 0),
        (["-e", "a b", "-x"], "ab", 0),
        (["-e", "a", "-i"], "A", 0),
        ([BRACKETS], "(a(b))", 0),
        (["spaced"], "ab", 0),
        (["spaced", "--no-free-spacing"], "a b", 0),
        (["json", "--rule", "number"], "[1]", 1),
        (["-e", r"\h", "--flavor", "ruby"], "f", 0),
        (["-e", r"\h", "--flavor", "php"], "f", 1),
        (["-e", "a"], "a\n", 0),
        (["-e", "a"], "a\r\n", 0),
        (["-e", "a"], "a\n\n", 1),
        (["-e", "a", "--exact"], "a\n", 1),
        (["-e", r"a\nb\n"], "a\r\nb\r\n", 0),
        (["-e", r"a.\n"], "a\r\n", 1),
        (["-e", r"a\r\n", "--exact"], "a\r\n", 0),
        (["-e", r"a\r", "--exact", "--lines"], "a\r\n", 0),
        (["-e", "a", "--exact", "--lines"], "a\n\n", 1),
        (["-e", r"a\rb"], "a\rb", 0),
    ],
)
def test_grammars_and_their_options(arguments, text, status):
    assert run("check", *arguments, "a", g=DEFINITIONS, spaced="a b\n", a=text)[0] == status


def test_a_grammar_that_wants_crlf_gets_a_hint():
    assert "--exact" in run("check", "-e", r"a\r\nb", "a", a="a\r\nb")[1]
    assert "--exact" not in run("check", "toml", "a", a="a = 1 2\r\n")[1]


def test_a_format_is_not_shadowed_by_a_file():
    status, _, err = run("check", "json", "a", json="x", a="1")
    assert (status, "./json" in err) == (0, True)
    assert run("check", "./json", "a")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check"], "Missing GRAMMAR"),
        (["check", "jsno", "a"], "jsno: there is no such file or format\nhint: the formats are email, json"),
        (["check", "(x).re", "a"], "(x).re: No such file"),
        (["grep", "missing.re", "a"], "missing.re: No such file"),
        (["check", "empty", "a"], "empty: the grammar is empty"),
        (["check", "unclosed", "a"], "unclosed:2:3: "),
        (["check", "g", "a"], "--rule"),
        (["grep", "g", "a"], "--rule"),
        (["check", "g", "--rule", "nope", "a"], "the rules are: pair, word"),
        (["check", "json", "--flavor", "nope"], "the flavors are pcre2"),
        (["check", "json", "--encoding", "nope"], "not a text encoding"),
        (["check", "json", "--encoding", "hex"], "not a text encoding"),
        (["check", "json", "--timeout", "nan"], "not a positive number"),
        (["check", "json", "--timeout", "soon"], "not a positive number"),
        (["check", "-e", "1", "-e", "2", "a"], "more than once"),
        (["export", "--to", "peg", "-e", "1", "-e", "2"], "more than once"),
        (["check", "json", "--max-memory", "lots"], "not a size"),
        (["check", "json", "--max-steps", "0"], "--max-steps"),
        (["check", "json", "--skip-blank"], "goes with --lines"),
        (["check", "json", "-", "-"], "only once"),
        (["check", "-"], "only once"),
        (["check", "-e", "(?R)?1", "a"], "a: no verdict: this call repeats forever"),
        (["grep", "-c", "-o", "x"], "Choose one"),
        (["lint", "-e", "a", "b"], "extra argument"),
        (["formats", "yaml"], "the formats are: email"),
        (["compare", "a(", "a"], "<pattern>:1:2: "),
        (["compare", "a"], "Give PATTERN and TEXT"),
        (["compare", "a", "a", "--flavor", "nope"], "the flavors are pcre2"),
        (["export", "json"], "--to"),
        (["export", "--to", "peg", "-e", r"(a+)\1"], "<pattern>:1:5: "),
        (["translate", "--to", "ruby", "unclosed"], "unclosed:2:3: "),
    ],
)
def test_errors_say_why(arguments, words):
    status, out, err = run(*arguments, g=DEFINITIONS, unclosed="a\n  (b\n", empty="\n", a="1")
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("command", [["check"], ["check", "--lines"], ["tree"], ["grep"]], ids=" ".join)
@pytest.mark.parametrize(
    ("limit", "value"), [("--max-steps", "100"), ("--max-memory", "4K"), ("--timeout", "0.000001")]
)
def test_a_limit_is_no_verdict(command, limit, value):
    status, out, err = run(*command, "json", limit, value, "a", a="[" * 50_000 + "]" * 50_000)
    assert (status, out) == (2, "")
    assert "no verdict" in err
    assert limit in err


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("codec", MARKED)
def test_marks_and_line_ends_change_nothing(codec, line_end):
    for command, text in [
        (["check", "json"], BROKEN),
        (["check", "json"], "[1,\n"),
        (["check", "json", "--lines"], '1\n["😀"\n\n2'),
        (["check", "json", "--lines"], ""),
        (["tree", "sexpr"], '(a\n "b\nc")\n'),
        (["grep", BRACKETS], "a\n (b\nc) (d)\n"),
    ]:
        variant = saved(text, codec, line_end)
        assert run(*command, "a", a=variant) == run(*command, "a", a=text)
        assert run(*command, stdin=variant) == run(*command, stdin=text.encode())


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("codec", MARKED)
def test_grammar_files_as_people_save_them(codec, line_end):
    assert run("check", "g", "--rule", "pair", "a", g=saved(DEFINITIONS, codec, line_end), a="a=b")[0] == 0
    assert run("check", "g", "--no-free-spacing", "a", g=saved("é\n", codec, line_end), a="é")[0] == 0
    assert run("check", "g", "a", g=saved("a\n  (b\n", codec, line_end))[2].startswith("g:2:3: ")


@pytest.mark.parametrize("mode", [[], ["--lines"]])
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'1\r\n"\xc3\xa9\xe9"\n', "a:2:3: byte 0xE9 at offset 6 is not valid utf-8"),
        (codecs.BOM_UTF8 + b'"\xc3', "a:1:2: byte 0xC3 at offset 4 is not valid utf-8"),
        (saved("1\n2", "utf-16-le", "\n") + b"3", "a:2:2: byte 0x33 at offset 8 is not valid utf-16-le"),
        ("[1]".encode("utf-16-be"), "a:1:1: this looks like utf-16-be without a byte-order mark"),
    ],
)
def test_undecodable_bytes_are_placed(mode, data, words):
    status, out, err = run("check", "json", *mode, "a", a=data)
    assert (status, out) == (2, "")
    assert err.startswith(words)
    assert "--encoding" in err


@pytest.mark.parametrize("mode", [[], ["--lines"]])
def test_encoding_option(mode):
    assert run("check", *mode, "g", "a", "--encoding", "cp1252", g="€", a=b"\x80")[0] == 0
    assert run("check", *mode, "g", "a", "--encoding", "cp1252", g=b"\x80", a=saved("€", "utf-8", "\n"))[0] == 0
    assert run("check", *mode, "g", "a", "--encoding", "utf-16-be", g="€", a=b"\x20\xac")[0] == 0
    assert "utf-16-le or" in run("check", *mode, "g", "a", "--encoding", "utf-16")[2]


def test_xml_is_read_in_its_declared_encoding():
    assert run("check", "xml", "a", a=b"<?xml version='1.0' encoding='ISO-8859-1'?><\xe9/>")[0] == 0


@pytest.mark.parametrize("mode", [[], ["--lines"]])
@pytest.mark.parametrize(
    ("declared", "mark", "codec", "status"),
    [
        ("utf-8", "", "utf-8", 0),
        ("UTF-8", "\ufeff", "utf-8", 0),
        ("UTF-16", "\ufeff", "utf-16-be", 0),
        ("UTF-16LE", "\ufeff", "utf-16-le", 0),
        ("ISO-10646-UCS-2", "\ufeff", "utf-16-le", 0),
        ("UTF-16", "", "utf-8", 1),
        ("UTF-32", "", "utf-8", 1),
        ("IBM037", "", "utf-8", 1),
        ("UTF-16", "\ufeff", "utf-8", 1),
        ("ISO-8859-1", "\ufeff", "utf-8", 1),
        ("UTF-8", "\ufeff", "utf-16-le", 1),
        ("UTF-16BE", "\ufeff", "utf-16-le", 1),
        ("UTF-16", "\ufeff", "utf-32-le", 1),
        ("US-ASCII", "", "utf-8", 2),
        ("klingon", "", "utf-8", 2),
    ],
)
def test_xml_must_be_in_the_encoding_that_it_declares(mode, declared, mark, codec, status):
    data = f"{mark}<?xml version='1.0' encoding='{declared}'?><é/>".encode(codec)
    result = run("check", "xml", *mode, "a", a=data)
    assert result[0] == status
    assert result[1].startswith(f"a:1:31: the file declares {declared}, but ") == (status == 1)
    assert status == 2 or run("grep", "xml", "--rule", "element", "-o", "a") == (0, "<é/>\n", "")


def test_a_false_declaration_has_the_fields_of_any_invalid_file():
    files = {"a": "<?xml version='1.0' encoding='UTF-16'?><a/>", "b": "<"}
    false, broken = records(run("check", "xml", "--json", "a", "b", **files)[1])
    assert (false["valid"], broken.keys() - false.keys() - {"notes"}) == (False, set())


def test_the_encoding_option_overrules_a_declaration():
    assert run("check", "xml", "a", "--encoding", "utf-8", a="<?xml version='1.0' encoding='UTF-16'?><é/>")[0] == 0


def test_on_windows_only_files_are_expanded(monkeypatch):
    windows = SimpleNamespace(**{**vars(os), "name": "nt"})
    monkeypatch.setattr("click.core.os", windows)
    monkeypatch.setattr(_files, "os", windows)
    monkeypatch.setenv("NAME", "b")
    write({"a.txt": "one $NAME", "b.txt": "two", "[b].txt": "three", "g.re": "t.o", "h.re": "x"})

    def output(*arguments):
        monkeypatch.setattr("sys.argv", ["nestex", *arguments])
        with contextlib.redirect_stdout(io.StringIO()) as out:
            main(standalone_mode=False)
        return out.getvalue()

    assert output("grep", "-o", "[a-z]*", "?.txt") == "one\ntwo\n"
    assert output("grep", "-o", "-e", r"\$NAME", "a.txt") == "$NAME\n"
    assert output("grep", "-o", "[a-z]*", "$NAME.txt", "[b].txt") == "two\nthree\n"
    assert output("lint", "*.re") == "g.re: no findings\nh.re: no findings\n"


def test_lines():
    status, out, _ = run("check", "json", "--lines", "a", "b", a='1\n[\n\n"\u2028"\n', b="1\n2\n\r\n\n")
    assert status == 1
    assert [line.split(" expected")[0] for line in out.splitlines() if not line.startswith(" ")] == [
        "a:2:2:",
        "a:3:1:",
        "hint: --skip-blank passes over blank lines",
        "a: 2 of 4 lines invalid",
        "b: valid (2 lines)",
    ]
    assert run("check", "json", "--lines", "--skip-blank", "a", a="1\n \n\n") == (0, "a: valid (1 line)\n", "")
    status, out, _ = run("check", "json", "--lines", "--json", "a", "b", a="1\n[\n")
    assert [(record["valid"], record.get("line")) for record in records(out)] == [(False, 2), (True, None)]


@settings(max_examples=150)
@given(st.text("a\r\n😀"), st.sampled_from(MARKED), st.integers(1, 5))
def test_lines_do_not_depend_on_how_bytes_arrive(text, codec, size):
    class Trickle(io.BytesIO):
        def read1(self, _):
            return super().read1(size)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.stdin", io.TextIOWrapper(Trickle(saved(text, codec, "\n"))))
        blocks = list(_reading.Reader().blocks("-"))
    lines = [line for block in blocks for line in enumerate(block.text.split("\n"), block.first_line)]
    clean = text.replace("\r\n", "\n").rstrip("\n")
    assert lines == list(enumerate(clean.split("\n") if clean else [], 1))


def test_control_characters_are_shown_and_not_obeyed():
    name = "a\x1b[31m\nb"
    files = {name: "(\x1b]0;title\x07\x9b\u202e)"}
    for command in (["check", "json"], ["tree", "sexpr", name], ["grep", BRACKETS]):
        _, out, err = run(*command, name, "missing\x1b", **files)
        assert "a\\x1b[31m\\nb:" in out
        assert "\\x1b]0" in out
        assert all(line.isprintable() for line in (out + err).split("\n"))


def test_tree():
    assert run("tree", "g", "--rule", "pair", "a", g=DEFINITIONS, a="a=bc\n") == (
        0,
        "pair 0..4\n  word 0..1 'a'\n  word 2..4 'bc'\n",
        "",
    )
    assert run("tree", "json", "a", a=BROKEN) == (1, BROKEN_REPORT, "")


def test_tree_as_json():
    text = '{"é": [1, [], "\\""]}'
    assert records(run("tree", "json", "--json", "a", a=text)[1]) == [nestex.formats.load("json").parse(text).to_dict()]
    assert run("tree", "json", "--json", "a", a="[" * 3000 + "]" * 3000)[1].count('"array"') == 3000


def test_lint():
    grammar = "(?&used)\n(?(DEFINE)\n  (?<used> a )\n  (?<spare> b )\n)\n"
    (finding,) = nestex.compile(grammar, nestex.X).lint()
    status, out, _ = run("lint", "json", "g", g=grammar)
    assert status == 1
    assert out.startswith(f"json: no findings\ng:4:3: {finding.code}: {finding.message}\n")
    assert f"fix: {finding.fix}" in out
    (record,) = records(run("lint", "--json", "g")[1])
    assert (record["file"], record["line"], record["code"], record["span"]) == ("g", 4, finding.code, [*finding.span])
    assert run("lint", "g", "--ignore", finding.code)[0] == 0
    assert run("lint", "missing.re", "json")[:2] == (2, "json: no findings\n")


def test_formats():
    assert [line.split()[0] for line in run("formats")[1].splitlines()] == list(nestex.formats.NAMES)
    assert run("check", "g", "a", g=run("formats", "json")[1], a=BROKEN) == (1, BROKEN_REPORT, "")


def test_compare():
    pattern = "aa$|a(?R)a|a"
    assert run("compare", pattern, "aaa") == (0, f"{nestex.compare(pattern, 'aaa')}\n", "")
    chosen = f"{nestex.compare(pattern, 'aaa', ['perl', 'pcre', 'ruby'], flags=nestex.X)}\n"
    assert run("compare", "-f", "g", "aaa", "--flavor", "perl,pcre", "--flavor", "ruby", g=pattern)[1] == chosen
    assert run("compare", BRACKETS, "(" * 500 + ")" * 500, "--max-steps", "10")[0] == 2
    status, out, _ = run("compare", r"^(?:a|a(*THEN))+$", "a" * 60 + "!", "--total-timeout", "0.01")
    assert status == 2 and "the comparison took more than 0.01 seconds in all" in out


def test_export():
    namespace = {}
    exec(run("export", "--to", "python", "g", "--rule", "pair", g=DEFINITIONS)[1], namespace)
    assert [bool(namespace["pattern"].fullmatch(text)) for text in ("a=b", "a")] == [True, False]
    assert run("export", "--to", "peg", "json")[1].strip() == nestex.formats.load("json").to_peg().strip()


def test_translate():
    status, out, _ = run("translate", "--to", "ruby", BRACKETS)
    assert (status, out) == (0, r"\((?:[^()]|\g<0>)*\)" + "\n")
    assert run("translate", "--from", "ruby", "--to", "perl", out.strip())[1].endswith(BRACKETS + "\n")
    assert "<pattern>: warning: " in run("translate", "--to", "ruby", "(a|b)(?1)")[2]
    spaced = run("translate", "--to", "ruby", "g", g="a b  # c\n")[1]
    assert nestex.fullmatch(spaced.removesuffix("\n"), "ab", flavor="ruby")


def test_translate_to_an_engine_without_recursion():
    arguments = "translate", "--to", "re", r"\((?R)*\)"
    status, _, err = run(*arguments)
    assert (status, "--depth" in err) == (2, True)
    literal = run(*arguments, "--depth", "3", "--literal")[1]
    assert literal == nestex.translate(r"\((?R)*\)", target="re", depth=3, literal=True) + "\n"
    plain = run(*arguments, "--depth", "3")[1].removesuffix("\n")
    assert [bool(re.fullmatch(plain, "(" * depth + ")" * depth)) for depth in (3, 4)] == [True, False]
    pair = run("translate", "--to", "re", "g", "--rule", "pair", g=DEFINITIONS)[1].removesuffix("\n")
    assert [bool(re.fullmatch(pair, text)) for text in ("a=b", "a")] == [True, False]
    for wrong, words in (["--to", "nope"], "javascript"), (["--to", "perl", "--depth", "2"], "depth"):
        status, _, err = run("translate", *wrong, "-e", "a")
        assert (status, words in err) == (2, True)


def places(output):
    return re.findall(r"^\w+:\d+:\d+", output, re.M)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_several_errors(jobs):
    files = {"a": "[\n[1 2],\n[3],\n[4,, 5],\n[6],\n[7, @8]\n]\n", "b": "1"}
    assert places(run("check", "json", "a", "b", "-j", jobs, **files)[1]) == ["a:2:4"]
    assert places(run("check", "json", "a", "b", "-j", jobs, "--max-errors", "2")[1]) == ["a:2:4", "a:4:4"]
    found = records(run("check", "json", "a", "b", "-j", jobs, "--max-errors", "9", "--json")[1])
    assert [record.get("line") for record in found] == [2, 4, 6, None]


def test_several_errors_in_a_record():
    out = run("check", "json", "--lines", "--max-errors", "9", "a", a="1\n[1,, 2, 3, 4, 5, 6, 7,, 8]\n")[1]
    assert (places(out), out.splitlines()[-1]) == (["a:2:4", "a:2:23"], "a: 1 of 2 lines invalid")


def test_a_final_newline_is_not_a_further_error():
    out = run("check", "-e", r"\d(?:,\d)*", "--max-errors", "9", "a", a="1,2,,3,4,5,6,7,8\n")[1]
    assert places(out) == ["a:1:5"]


def test_an_unclosed_bracket_is_shown_where_it_opened():
    out = run("check", "json", "a", a='\n  ["one",\n   "two"\n')[1]
    assert re.search(r'\n  a:2:3: note: .*\n      \["one",\n      \^\n', out)
    (record,) = records(run("check", "json", "--json", "a")[1])
    assert (record["found"], record["incomplete"]) == ("", True)
    assert {"rule": "array", "line": 2, "column": 3} in record["opened"]
    (record,) = records(run("check", "json", "--json", "--lines", "a", a="1\n[tru]")[1])
    assert (record["found"], record["incomplete"], "true" in record["hint"]) == ("tru", False, True)
    assert {opened["line"] for opened in record["opened"]} == {2}


def test_left_recursion_is_placed_in_the_grammar():
    grammar = "(?&sum)\n(?(DEFINE)\n  (?<sum> (?&sum) \\+ \\d | \\d )\n)\n"
    status, _, err = run("check", "g", "a", g=grammar, a="1+2")
    assert (status, err.splitlines()[1]) == (2, "  g:3:11: note: this is the call")
    assert err.splitlines()[0].endswith("the rule sum is left-recursive")


@pytest.mark.parametrize("command", [["check"], ["check", "--lines"], ["tree"]], ids=" ".join)
def test_a_limit_is_reported_in_full(command):
    grammar, text = "# many ways\n^(?:a|a(*THEN))+b\n", "a" * 60 + "cb"
    with pytest.raises(nestex.LimitError) as caught:
        nestex.compile(grammar, nestex.X).validate(text, max_steps=50_000)
    status, out, err = run(*command, "g", "a", "--max-steps", "50000", g=grammar, a=text)
    assert (status, out) == (2, "")
    assert "\n  a:1:61: note: the match got this far, where it expected 'a' or 'b'\n" in err
    assert "\n  g:2:" in err
    assert "\nhint: " in err
    assert f"\nlint: {caught.value.advice}\n" in err
