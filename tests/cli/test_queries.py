"""`--node`, `--rule a,b`, and the formats for source code."""

import ast
import io
import tokenize
from pathlib import Path

import pytest
from command_tools import invoke, records, run

import nestex

PROTO = r"""(?&_) (?: (?&message) (?&_) )*
(?(DEFINE)
  (?<message> message (?&_) (?&name) (?&_) \{ (?&_) (?: (?: (?&message) | (?&oneof) | (?&field) ) (?&_) )* \} )
  (?<oneof>   oneof (?&_) \{ (?&_) (?: (?&field) (?&_) )* \} )
  (?<field>   (?: (?<label> repeated ) \s+ )? (?<type> \w+ ) \s+ (?&name) (?&_) = (?&_) (?<number> \d+ ) ; )
  (?<name>    \w+ )
  (?<_>       (?: \s | //.*+ )* )
)"""
TEXT = "message A {\n  // was: int32 old = 1;\n  repeated int32 a = 2;\n  oneof { string b = 3; }\n  message B {}\n}\n"
SWAP = "sub", "pylike", "--node", "call", "--where", r"^isinstance\(", r"\g<name>(\g<argument[2]>, \g<argument[1]>)"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.re").write_text(PROTO)
    Path("a").write_text(TEXT)


@pytest.mark.parametrize(
    ("options", "found"),
    [
        (["--node", "field"], ["repeated int32 a = 2;", "string b = 3;"]),
        (["--node", "number,label"], ["repeated", "2", "3"]),
        (["--node", "number", "--node", "label"], ["repeated", "2", "3"]),
        (["--node", "name", "--inside", "oneof"], ["b"]),
        (["--node", "name", "--inside", "field", "--inside", "message"], ["a", "b"]),
        (["--node", "message", "--inside", "message"], ["message B {}"]),
        (["--node", "field", "--where", "int", "--where", "= 2"], ["repeated int32 a = 2;"]),
        (["--node", "field", "-w", "--where", "int"], []),
        (["--node", "field", "-F", "--where", "."], []),
        (["--rule", "oneof,field"], ["int32 old = 1;", "repeated int32 a = 2;", "oneof { string b = 3; }"]),
    ],
)
def test_choosing_nodes(options, found):
    status, out, err = run("grep", "g.re", "-o", *options, "a")
    assert (status, out.splitlines(), err) == (0 if found else 1, found, "")


def test_nodes_take_every_form_of_output():
    assert run("grep", "g.re", "--node", "number", "a")[1] == "a:3:22: 2\na:4:22: 3\n"
    assert run("grep", "g.re", "--node", "label", "-C0", "a")[1] == "a:3:   repeated int32 a = 2;\n"
    assert run("grep", "g.re", "--node", "field", "-cv", "a")[1] == "4\n"
    assert records(run("grep", "g.re", "--node", "label", "--json", "a")[1])[0]["rule"] == "label"
    status, out, err = run("grep", "json", "--node", "number", "--lines", "b", b='[1, "2"]\n[\n\n3')
    assert (status, out, err[:6]) == (2, "b:1:2: 1\nb:4:1: 3\n", "b:2:2:")


def test_children_in_the_replacement():
    def changed(*arguments):
        return run("sub", "g.re", "--node", *arguments, "a")[1].splitlines()[2:]

    assert changed("field", r"\g<name>: \g<type>\g<label>")[:2] == ["  a: int32repeated", "  oneof { b: string }"]
    assert changed("oneof", r"\1 \g<number>")[1] == "  string b = 3; 3"
    assert changed("field,number", r"<\g<0>>")[0] == "  <repeated int32 a = <2>;>"


def test_a_file_that_does_not_parse_is_reported_and_left_alone():
    status, out, err = run("sub", "g.re", "--node", "number", "0", "--in-place", "b", "a", b=TEXT.replace("3;", "3"))
    assert (status, out, err[:7]) == (2, "a: 2 replaced\n", "b:4:23:")
    assert Path("b").read_text() == TEXT.replace("3;", "3")
    assert run("grep", "g.re", "--node", "number", "-c", "b", "a") == (2, "a: 2\n", err)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["grep", "g.re", "--node", "feild"], "did you mean 'field'"),
        (["grep", "g.re", "--node", "field", "--inside", "_"], "has no nodes"),
        (["grep", "g.re", "--where", "a"], "go with --node"),
        (["grep", "g.re", "--node", "field", "--where", "("], "<where>:1:1:"),
        (["grep", "g.re", "--rule", "field,nope"], "no rule 'nope'"),
        (["sub", "g.re", "--node", "field", r"\g<nmae>"], "did you mean 'name'"),
        (["sub", "g.re", "--node", "field", r"\g<message>"], "no field holds"),
        (["sub", "g.re", "--node", "field", r"\4"], "a:4:11: the replacement wants child 4, but this field has 3"),
    ],
)
def test_mistakes_say_why(arguments, words):
    status, out, err = run(*arguments, "a")
    assert (status, out) == (2, "")
    assert words in err


def test_either_rule():
    assert run("sub", "toml", "--rule", "integer,float", "N", stdin=b"1.5 2")[1] == "N N"
    assert [run("check", "json", "--rule", "number,null", stdin=text)[0] for text in (b"1", b"null", b"[]")] == [
        0,
        0,
        1,
    ]


def test_a_repeated_rule_gets_a_warning():
    status, out, err = run("grep", "-o", "json", "--rule", "number", "--rule", "null", stdin=b"1 null")
    assert (status, out, "--rule number,null" in err) == (0, "null\n", True)


def test_swapping_arguments_outside_strings_and_comments():
    source = "isinstance(isinstance(a, b), (c,\r\n d)) # isinstance(a, b)\r\n'isinstance(a, b)'; x().isinstance(a, b)\n"
    assert invoke(*SWAP, stdin=source.encode()).stdout_bytes.decode() == source.replace(
        "isinstance(a, b), (c,\r\n d))", "(c,\r\n d), isinstance(b, a))"
    )


@pytest.mark.parametrize("module", [ast, tokenize])
def test_pylike_agrees_with_python(module):
    text = Path(module.__file__).read_text(encoding="utf-8")
    tree, tokens = nestex.formats.load("pylike").parse(text), list(tokenize.generate_tokens(io.StringIO(text).readline))
    assert [node.text for node in tree.find_all("comment")] == [t.string for t in tokens if t.type == tokenize.COMMENT]
    calls = {
        (node.end_line, node.end_column - 1): len(node["arguments"].find_all("argument"))
        for node in tree.find_all("call")
        if "(" not in node["arguments"].text[1:]
    }
    theirs = {
        (n.end_lineno, n.end_col_offset): len(n.args + n.keywords)
        for n in ast.walk(ast.parse(text))
        if isinstance(n, ast.Call)
    }
    shared = calls.keys() & theirs.keys()
    assert len(shared) > 50
    assert {place: calls[place] for place in shared} == {place: theirs[place] for place in shared}


@pytest.mark.parametrize(
    ("name", "text", "arguments"),
    [
        (
            "pylike",
            "f(lambda a, b: a, x for x, y in z, k={1: 2, 3: 4}, # c,\n)",
            ["lambda a, b: a", "x for x, y in z", "k={1: 2, 3: 4}"],
        ),
        ("pylike", "def f(a, b): return (rb'\\', (', '''\n'),''') if(c) else g(1)", ["1"]),
        ("clike", "if (a) p->f (',', \"\\\",\" /* , */, 1'000) // g(x)", ["','", '"\\","', "1'000"]),
        (
            "clike",
            "f(`a,\n${b}`, [1, 2], () => { return (1, 2) })",
            ["`a,\n${b}`", "[1, 2]", "() => { return (1, 2) }"],
        ),
    ],
)
def test_arguments(name, text, arguments):
    assert [node.text for node in nestex.formats.load(name).parse(text).find_all("argument")] == arguments


@pytest.mark.parametrize("name", ["clike", "pylike"])
@pytest.mark.parametrize("text", ["f(a]", 'f("a)', "f(" * 200, ".f(" * 200, "f(a+" * 200, "for (" * 200, "a)"])
def test_broken_code_is_refused_in_linear_steps(name, text):
    assert nestex.formats.load(name, backend="python").fullmatch(text, max_steps=200 * len(text)) is None
