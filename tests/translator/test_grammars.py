"""The nestex flavor: tokens, skipping, imports, its errors, and the tools on such a grammar."""

import json
import pickle
import random

import pytest
from click.testing import CliRunner
from effort import effort
from folders import ROOT
from fuzz import fuzz_grammar

import nestex
from nestex import combinators
from nestex._tree import nesting
from nestex.cli import main

TOKENS = r"(?(TOKENS) (?<name> (?! (*KEYWORD) ) [a-z]+ ) (?<number> [0-9]+ (?!\w) ) (?<_skip> \s | \# .* ) )"
LANGUAGE = rf"""# A comment comes first.
(*GRAMMAR) (?&stat)*
(?(DEFINE)
  (?<stat> let (?&name) = (?&exp) ; | do (?&block) end | return (?&values) ;? )
  (?<block> (?&stat)* ) (?<values> (?&exp)? )
  (?<exp> (?<product> (?&exp) \* (?&exp) ) | (?<sum> (?&exp) \+ (?&exp) ) | \( (?&exp) \) | (?&name) | (?&number) ) )
{TOKENS}"""


def grammar(start, rules="", tokens=TOKENS):
    return nestex.compile(f"(*GRAMMAR) {start} (?(DEFINE) {rules} ) {tokens}")


@pytest.mark.parametrize(
    ("source", "accepted", "refused"),
    [
        (["if (?&name)"], [" if x ", "if#c\nx", "if iffy"], ["ifx", "if if", "i f x"]),
        (["<= < ="], ["<= <=", "<=< ="], ["< = <="]),
        ([r"\Q<=\E>"], ["<=>"], ["<= >"]),
        (["[0-9]+ 1"], ["11 1"], ["111", "1 1 1"]),
        (["&(?!&) &?"], ["& &", "&"], ["&&"]),
        (["(?i: select ) (?&name)"], ["SELECT a"], ["select select"]),
        (["(?&name)", "(?<reserved> goto | const )"], ["go"], ["goto"]),
        ([r"\A (?&name) \z"], [" a "], ["a b"]),
        (["(?&file)", r"(?<file> \A (?&name) \z )"], [" a "], ["a b"]),
        (["(?&t) (?&e)?", "(?<e> e [0-9] )", r"(?(TOKENS) (?<t> 1 (?&e) ) (?<_skip> \s ))"], ["1e5 e 5"], ["1 e5"]),
        (["(?&t)", "(?<r> if )", r"(?(TOKENS) (?<t> (?! (?&r) ) \w+ ))"], ["iffy"], ["if"]),
        (["end-if -? x?", "", r"(?(TOKENS) (?<_word> [\w-] ) (?<_skip> \s ))"], ["end-if -"], ["end-if-", "end-ifx"]),
        (["(?&t) b", "", "(?(TOKENS) (?<t> [ab]+ ))"], [], ["ab"]),
        (["a b", "", ""], ["ab"], ["a b"]),
        ([r"(*UCP) (?&t)", "", r"(?(TOKENS) (?<t> \w ))"], ["é"], ["+"]),
    ],
)
def test_tokens_keywords_and_skipping(source, accepted, refused):
    pattern = grammar(*source)
    assert [text for text in [*accepted, *refused] if pattern.fullmatch(text)] == accepted
    assert [text for text in [*accepted, *refused] if not pattern.errors(text)] == accepted


def test_no_node_or_group_has_skipped_text_at_its_ends():
    pattern = nestex.compile(LANGUAGE)
    tree = pattern.parse(" do  end # c\n do return  end return ( 1 ) + 2  return ")
    assert [node.text for node in tree.find_all("stat")] == [
        *("do  end", "do return  end", "return", "return ( 1 ) + 2", "return")
    ]
    assert all(node.start <= c.start <= c.end <= node.end for node in tree.walk() for c in node)
    assert pattern.rule("exp").findall("; a + b ; # c\n 1 ") == ["a + b", "1"]
    assert grammar("(?<a> x ) (?<b> y? ) (?<c> z? )").fullmatch(" x  y ").groups()[:3] == ("x", "y", "")
    assert pattern.parse("let a = 1 + 2 ; #").rewrite(sum=lambda node, text: f"[{text}]") == "let a = [1 + 2] ; #"


@pytest.mark.parametrize(
    ("text", "pos", "expected"),
    [
        ("let 1 = 2;", 4, {"name"}),
        ("let a = b)", 9, {"';'", "'*'", "'+'"}),
        ("let a = 1 + 2x;", 12, {"exp"}),
        ("do endless", 3, {"block", "'end'"}),
    ],
)
def test_an_error_names_whole_tokens(text, pos, expected):
    (error, *_) = nestex.compile(LANGUAGE).errors(text)
    assert (error.pos, set(error.expected)) == (pos, expected)


def test_the_tools_work_on_a_grammar():
    pattern = nestex.compile(LANGUAGE)
    assert pattern.flavor == "nestex" and pattern.lint() == []
    assert [error.line for error in pattern.errors("let a = ;\nlet b = 1;\nlet c 1;")] == [1, 3]
    assert pattern.fullmatch("let a = 1 + ", partial=True).partial
    assert not pattern.fullmatch("let a = + ", partial=True)
    assert len(examples := pattern.examples(10)) == 10 and any("+" in example for example in examples)
    assert pickle.loads(pickle.dumps(pattern.rule("exp"))) == pattern.rule("exp")
    assert nestex.compile(LANGUAGE.encode()).parse(b"let a = 1+2+3;").find("sum").text == b"1+2+3"
    assert pattern.trace("let a = 1 + 2;", method="fullmatch").span == (0, 14)
    assert "(*KEYWORD)" in pattern.diagram("name") and "followed by" not in pattern.diagram("stat")
    for target in "pcre2", "perl", "ruby":
        plain = nestex.compile(nestex.translate(pattern, target=target), flavor=target)
        assert all(map(plain.fullmatch, examples)) and not plain.fullmatch("let let = 1;")
    for refused in pattern.to_python, lambda: combinators.grammar(combinators.reuse(pattern, "exp")):
        with pytest.raises(nestex.UnsupportedError):
            refused()


@pytest.mark.parametrize(
    ("source", "message", "place"),
    [
        ("(?&a) (?(DEFINE) (?<a> (?&a) x ))", "the rule a can never end", "(?<a>"),
        (r"x (?(TOKENS) (?<_skip> \s* ))", "_skip can match the empty text", "(?<_skip>"),
        ("x (?(DEFINE) (?<a> - (?&a) (*RIGHT) | x ))", "(*RIGHT) means nothing here", "(*RIGHT)"),
        ("(?<a> (?&a) - (?&a) (*SAME) | x )", "(*SAME) means nothing here", "(*SAME)"),
        ("x (*RIGHT)", "(*RIGHT) means nothing here", "(*RIGHT)"),
        ("x (*GRAMMAR)", "must stand at the start", "(*GRAMMAR)"),
        ("(*KEYWORD)", "has no keywords", "(*KEYWORD)"),
        ("(?<a> x ) (?<a> y ) (?&a)", "ambiguous", "(?&a)"),
        ("(*IMPORT yaml)", "no bundled format", "(*IMPORT"),
        ("(*IMPORT examples/lua.re)", "imports only bundled formats", "(*IMPORT"),
        ("(*IMPORT json) (?<json.ws> x )", "json has no rule ws", "(?<json.ws>"),
        ("(?<a> (?> (?&a) x ) | y )", "left recursion through an atomic part", "(?>"),
        (r"(?<a> \b (?&a) x | y )", "a test before a left-recursive call", r"\b"),
    ],
)
def test_bad_grammars(source, message, place):
    with pytest.raises(nestex.PatternError) as caught:
        nestex.compile(source, flavor="nestex")
    assert message in caught.value.message and source.startswith(place, caught.value.pos)


@pytest.mark.parametrize(
    ("source", "flavor"),
    [("(?(TOKENS)(?<a>x))", "pcre2"), ("(?(TOKENS)(?<a>x))", "perl"), ("(*GRAMMAR)", "perl"), (r"(\g<1>a|b)", "ruby")],
)
def test_other_flavors_point_here(source, flavor):
    with pytest.raises(nestex.PatternError, match="nestex flavor"):
        nestex.compile(source, flavor=flavor)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib").mkdir()
    texts = {
        "main.re": r"""(*GRAMMAR) (*IMPORT lib/common.re) (*IMPORT json)
            set (?&common.list) (?&json.value) (?(TOKENS) (?<_skip> \s ) (?<json.null> nil ) )""",
        "lib/common.re": """(*GRAMMAR) (*IMPORT when.abnf)
            (?(DEFINE) (?<list> (?&list) , (?&when.the-time) | (?&when.the-time) ) ) (?(TOKENS) (?<_skip> ~ ) )""",
        "lib/when.abnf": 'the-time = 2DIGIT ":" 2DIGIT',
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_imports_keep_their_skipping_and_live_on_in_a_pickle(files):
    data = pickle.dumps(nestex.load("main.re"))
    for path in [*files.rglob("*.*")]:
        path.unlink()
    pattern = pickle.loads(data)
    tree = pattern.parse("set ~10:00~,~11:30 [1, nil]")
    assert [node.text for node in tree.find_all("common.list")] == ["10:00~,~11:30", "10:00"]
    assert tree.find("json.null").text == "nil" and len(tree.find_all("common.when.the-time")) == 2
    assert not pattern.fullmatch("set 10:00 , 11:30 1") and not pattern.fullmatch("set 10:00 [null]")
    assert pattern.rule("common.list").fullmatch(" ~10:00,11:30~ ")


def test_imported_abnf_ignores_the_case_of_names(files):
    (files / "main.re").write_text("(*GRAMMAR) (*IMPORT lib/when.abnf) (?&when.THE-time)")
    assert nestex.load("main.re").parse("10:00")[0].name == "when.the-time"


def test_errors_and_findings_name_the_imported_file(files):
    (files / "lib/when.abnf").write_text('the-time = "a" / "a"')
    (finding,) = nestex.load("main.re").lint()
    assert (finding.file.replace("\\", "/"), finding.span) == ("lib/when.abnf", (17, 20))
    assert json.loads(CliRunner().invoke(main, ["lint", "--json", "main.re"]).stdout)["file"] == finding.file
    (files / "lib/when.abnf").write_text("\nthe-time = (")
    with pytest.raises(nestex.PatternError, match=r"line 2, column 12 of lib.when\.abnf"):
        nestex.load("main.re")
    assert "when.abnf:2:12: " in CliRunner().invoke(main, ["check", "main.re", "main.re"]).output
    (files / "lib/common.re").write_text("(*GRAMMAR) (*IMPORT ../main.re)")
    with pytest.raises(nestex.PatternError, match=r"circular: main\.re -> lib.common\.re -> main\.re"):
        nestex.load("main.re")
    (files / "lib/common.re").unlink()
    with pytest.raises(nestex.PatternError, match="there is no file"):
        nestex.load("main.re")


@pytest.mark.parametrize(
    ("code", "trap", "mended", "witness"),
    [
        ("optional-letter", "with RECURSIVE? ;", "with (?: RECURSIVE )? ;", "with RECURSIV ;"),
        ("joined-tokens", r"int \[\]", r"int \[ \]", "int [ ]"),
        ("split-token", "& (?&s) | (?&s) & (?&s) | (?&s) && (?&s)", "&(?!&) (?&s) | (?&s) && (?&s)", "x && x"),
        ("open-token", "(?&n) and x", "(?&n) , and x", "0and x"),
        ("dangling-tail", "if (?&s) else (?&s) | if (?&s)", "if (?&s) (?: else (?&s) )?", "if if x else x"),
    ],
)
def test_lint_finds_the_traps(code, trap, mended, witness):
    def found(options):
        pattern = grammar("(?&s)", f"(?<s> {options} | x )", r"(?(TOKENS) (?<n> [0-9]+ ) (?<_skip> \s ))")
        return [(finding.code, finding.witness) for finding in pattern.lint() if finding.code != "unused-rule"]

    assert (found(trap), found(mended)) == ([(code, witness)], [])


def test_any_text_compiles_or_is_refused_at_a_place():
    rng = random.Random(0)
    compiled = [fuzz_grammar(rng.randbytes(rng.randint(4, 12))) for _ in range(effort(400, 30_000))]
    assert 0.1 < sum(compiled) / len(compiled) < 0.9


def test_a_long_log_is_nested_natively_as_in_python(monkeypatch):
    pytest.importorskip("llvmlite")
    path, text = ROOT / "examples" / "lua.re", "x = -a.b[1]:f(2) ^ 3 .. 'c' --[[ d ]] + #t * 2 < 4 and not y\n" * 600
    expected = nestex.load(path, backend="python").parse(text).pretty()
    native = nestex.load(path)
    native.parse(text)
    monkeypatch.setattr(nesting, "_rewritten", None)
    assert native.parse(text).pretty() == expected
