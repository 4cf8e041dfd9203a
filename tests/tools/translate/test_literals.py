"""Each literal is pasted into a program in its language, which must then hold the very pattern."""

import sys

import pytest
from prerequisites import require
from targets.run import output

import nestex

pytestmark = pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")
AWKWARD = [
    "",
    r"\\",
    "\"'`",
    '"',
    r"\\u0022\\u000a",
    r"/[/]\*/</script><!--",
    r"\$\{a\}#\{b\}@c #@d #\$e",
    "é\u2028😀\0\x7f\r\n",
    "(?x) a # a 'comment\" é \\\n b",
    "(?<=😀)(?<é>a)",
]
# For each target: what it needs, the program's name, its text around the literals, and the commands that run it.
PYTHON = [], "p.py", "for p in [%s]: print(p.encode().hex())", [[sys.executable, "p.py"]]
PROGRAMS = {
    "re": PYTHON,
    "regex": PYTHON,
    "re2": PYTHON,
    "perl": (
        ["perl"],
        "p.pl",
        'for (%s) { utf8::encode(my $p = $_); print unpack("H*", $p), "\\n" }',
        [["perl", "p.pl"]],
    ),
    "ruby": (["ruby"], "p.rb", '[%s].each { |p| puts p.unpack1("H*") }', [["ruby", "p.rb"]]),
    "java": (
        ["java"],
        "P.java",
        "class P { public static void main(String[] a) throws Exception { for (var p : new String[] {%s}) "
        'System.out.println(java.util.HexFormat.of().formatHex(p.getBytes("UTF-8"))); } }',
        [["java", "P.java"]],
    ),
    "dotnet": (
        ["mcs", "mono"],
        "p.cs",
        "using System; class P { static void Main() { foreach (var p in new[] {%s}) "
        'Console.WriteLine(BitConverter.ToString(System.Text.Encoding.UTF8.GetBytes(p)).Replace("-", "")); } }',
        [["mcs", "p.cs"], ["mono", "p.exe"]],
    ),
}


@pytest.mark.parametrize("target", PROGRAMS)
def test_a_string_holds_the_pattern(target, tmp_path, monkeypatch):
    programs, name, template, commands = PROGRAMS[target]
    require(programs=programs)
    monkeypatch.chdir(tmp_path)
    patterns = [*AWKWARD[: -1 if target == "re2" else None], *[r"\p{L}" * 15] * (target == "java")]
    literals = [nestex.translate(pattern, "perl", target, literal=True) for pattern in patterns]
    (tmp_path / name).write_text(template % ", ".join(literals), "utf-8")
    printed = [output(*command) for command in commands][-1]
    held = [bytes.fromhex(line).decode() for line in printed.splitlines()]
    assert held == [nestex.translate(pattern, "perl", target) for pattern in patterns]


def test_javascript_gets_a_regex_with_its_flag():
    require(programs=["node"])
    texts = ["", "\\", "\"'`${a}", "/[/]*/</script><!--", "é\u2028😀\0\r\n"]
    literals = [nestex.translate(rf"\Q{text}\E", target="javascript", literal=True) for text in texts]
    assert not any(mark in literal for literal in literals for mark in ("</", "<!--", "\n", "\u2028"))
    tests = (
        f"{literal}.exec(Buffer.from('{t.encode().hex()}', 'hex') + '')"
        for literal, t in zip(literals, texts, strict=True)
    )
    program = f"for (const m of [{', '.join(tests)}]) console.log(m[0] === m.input)"
    assert output("node", given=program).split() == ["true"] * len(texts)
