"""`load`, `from_literal`, `read_text` and `read_lines`."""

import io
import json
import pickle
import string
import subprocess
import zipfile

import pytest
from prerequisites import require

import nestex

GRAMMAR = "(?&pair)  # é\n(?(DEFINE)\n  (?<pair> \\w+ = \\w+ )\n)\n"

# A literal as it stands in a program, a subject, and the first match.
LITERALS = {
    "php": [
        (r"'/\((?:[^()]|(?R))*\)/'", "a(b(c))", "(b(c))"),
        (r"'~a b # c~ix'", "AB", "AB"),
        (r"'/a\/b/'", "a/b", "a/b"),
        (r"'|a\|b|'", "a|b", "a|b"),
        (r"'{a{2}}'", "aaa", "aa"),
        (r"'(a(b)?)s'", "ab", "ab"),
        (r"' #^b.$#ms '", "a\nb\n", "b\n"),
        (r"'/\\\\emph\'/'", "\\emph'", "\\emph'"),
        (r'"/\\d\t\x41\$/"', "1\tA", "1\tA"),
        (r"'/\w+/u'", "café", "café"),
        (r"'/\w+/'", "café", "caf"),
        (r"'/a+/U'", "aaa", "a"),
        (r"'/(*UTF)a+?/U'", "aaa", "aaa"),
        (r"'/(?<n>a)|(?<n>b)/J'", "b", "b"),
        (r"'/a$/D'", "a\n", None),
        (r"'/[$]a$/D'", "$a", "$a"),
        (r"'/a$/Dm'", "a\n", "a"),
        (r"'/a|b/A'", "cb", None),
        (r"'/a|b # c/Ax'", "b", "b"),
        (r"'/\Qa./A'", "a.", "a."),
        (r'"/[\u{10000}-\u{10FFFF}]/u"', "a😀", "😀"),
        (r'"/\u{0000041}\X42/"', "AB", "AB"),
        (r"'/é/i'", "Éé", "é"),
        (r"'/(?:é)+[^\x00-\x7F]+/'", "ééü", "ééü"),
        (r"'/(*UTF8)\xe9+/'", "éé", "éé"),
    ],
    "perl": [
        (r"qr/\((?:[^()]|(?R))*\)/", "a(b(c))", "(b(c))"),
        (r"qr{ a{2} # costs $5}x", "aaa", "aa"),
        (r"qr{a\{2\}}", "aa a{2}", "a{2}"),
        (r"qr|a\|b|", "a|b", "a"),
        (r"qr'a@b$c?'", "a@b", "a@b"),
        (r"qr'\Qa.\E'", "a. QabE", "QabE"),
        (r"qr'[\U\l]+\\Q'", "Ul\\Q", "Ul\\Q"),
        (r"qr/\Qa.\E/", "ab a.", "a."),
        (r"qr/(a$)|\$\@/", "$@", "$@"),
        (r"qr /[a b]+/xx", "a b", "a"),
        (r"qr/\w+/a", "café", "caf"),
        (r"qr!^b.!ims", "a\nB\n", "B\n"),
    ],
    "ruby": [
        (r"/(?<p>\((?:[^()]|\g<p>)*\))/", "a(b(c))", "(b(c))"),
        (r"/a.b/m", "a\nb", "a\nb"),
        (r"%r{a/b{2}}i", "A/BB", "A/BB"),
        (r"%r|a\|b|", "a|b", "a|b"),
        (r"%r{a\{2\}}", "aa a{2}", "a{2}"),
        ("/a\\\nb/", "ab", "ab"),
        (r"/\#{a}/", "#{a}", "#{a}"),
        (r"/[#$%]+/", "a#$%", "#$%"),
        (r"%r=(?\=b).=", "ab", "b"),
        (r"%r!(?\!a).!", "ab", "b"),
        (r"%r-[a\-c]-", "x-b", "b"),
    ],
}
PROGRAMS = {
    "php": ["php", "-r", "echo preg_match(%s, $argv[1], $m) ? $m[0] : 'None';", "--"],
    "perl": ["perl", "-CSA", "-e", "print $ARGV[0] =~ %s ? $& : 'None'"],
    "ruby": ["ruby", "-e", "print ARGV[0][%s] || 'None'"],
}


@pytest.mark.parametrize(("flavor", "case"), [(name, case) for name, cases in LITERALS.items() for case in cases])
def test_literals(flavor, case):
    literal, subject, expected = case
    found = pickle.loads(pickle.dumps(nestex.from_literal(literal, flavor=flavor))).search(subject)
    assert (found and found[0]) == expected


@pytest.mark.parametrize("language", LITERALS)
def test_the_real_languages_read_literals_so(language):
    require(programs=[language])
    for literal, subject, expected in LITERALS[language]:
        command = [word.replace("%s", literal) for word in PROGRAMS[language]]
        assert subprocess.run([*command, subject], capture_output=True, text=True).stdout == str(expected), literal


@pytest.mark.parametrize(
    ("literal", "flavor"), [("/a/i", "pcre2"), ("~a~i", "pcre2"), ("m,a,gi", "perl"), ("%r(a)i\n", "ruby")]
)
def test_a_literal_shows_its_flavor(literal, flavor):
    assert nestex.from_literal(literal) == nestex.compile("a", nestex.I, flavor=flavor)


@pytest.mark.parametrize(
    ("literal", "kind", "words", "column"),
    [
        ("", nestex.PatternError, "begins with a delimiter", 1),
        ("abc", nestex.PatternError, "begins with a delimiter", 1),
        (r"/a\/", nestex.PatternError, "never closed by '/'", 1),
        ("/a/b/", nestex.PatternError, "'b' is not a modifier in PHP", 4),
        ("/a/g", nestex.PatternError, "'g' is not a modifier in PHP", 4),
        ("/a/ie", nestex.UnsupportedError, "modifier e", 5),
        ("/a(?R)?/A", nestex.UnsupportedError, "modifier A", 9),
        ('"/a$name/"', nestex.UnsupportedError, "PHP would interpolate", 4),
        ('"/[$€£]/u"', nestex.UnsupportedError, "PHP would interpolate", 4),
        (r'"/\u{110000}/u"', nestex.PatternError, "up to 10FFFF", 3),
        (r'"/\u{}/u"', nestex.PatternError, "up to 10FFFF", 3),
        (r'"/\u{D800}/u"', nestex.UnsupportedError, "a byte", 3),
        (r"'/^\xEF\xBB\xBF/'", nestex.UnsupportedError, "against bytes", 2),
        (r"/a\303\251/", nestex.UnsupportedError, "against bytes", 2),
        (r"/[\x80-\xff]/", nestex.UnsupportedError, "against bytes", 2),
        (r"/\p{L}/", nestex.UnsupportedError, "against bytes", 1),
        (r"/(*UCP)\w/", nestex.UnsupportedError, "against bytes", 7),
        ("/[aé]/", nestex.UnsupportedError, "against bytes", 3),
        ("/café?/", nestex.UnsupportedError, "against bytes", 4),
        ("/Å/x", nestex.UnsupportedError, "against bytes", 1),
        (r"qr/\Qa\Qb\E\E/", nestex.UnsupportedError, "Perl would interpolate", 4),
        ("%r/a#$/", nestex.UnsupportedError, "Ruby would interpolate", 5),
        ("%r/#@€/", nestex.UnsupportedError, "Ruby would interpolate", 4),
        ("qr/a$name/", nestex.UnsupportedError, "Perl would interpolate", 5),
        ("qr/[#]a@b/x", nestex.UnsupportedError, "Perl would interpolate", 8),
        ("%r{a#{b}}", nestex.UnsupportedError, "Ruby would interpolate", 5),
    ],
)
def test_bad_literals(literal, kind, words, column):
    with pytest.raises(kind, match=words) as caught:
        nestex.from_literal(literal)
    assert caught.value.column == column


def test_ruby_reads_every_sign_as_a_variable_or_a_delimiter_so():
    require(programs=["ruby"])
    signs = string.punctuation.replace("\\", "")
    literals = [f"%r\x01(?x)#{kind}{name} \x01" for kind in ("$", "$-", "@", "@@") for name in signs + "a1é€"]
    literals += [f"%r{sign}a\\{sign}b{sign}" for sign in signs if sign not in "([{<_"]
    program = """puts JSON.dump(JSON.parse(STDIN.read).map { |text|
        RubyVM::AbstractSyntaxTree.parse(text).children[2].type == :LIT && eval(text).source })"""
    done = subprocess.run(
        ["ruby", "-W0", "-rjson", "-e", program], input=json.dumps(literals).encode(), stdout=subprocess.PIPE
    )

    def source(literal):
        try:
            return nestex.from_literal(literal).pattern
        except nestex.UnsupportedError:
            return False

    assert len(literals) > 150
    assert list(map(source, literals)) == json.loads(done.stdout)


@pytest.mark.parametrize("code", ["(??{$r})", "(??{ $main::r })", "(??{@r[0]})"])
def test_the_hint_for_perls_older_recursion_can_be_followed(code):
    literal = f"qr/a{code}?z/"
    with pytest.raises(nestex.UnsupportedError, match=r"write \(\?R\) in its place.*\(\?&name\)"):
        nestex.from_literal(literal)
    assert nestex.from_literal(literal.replace(code, "(?R)")).fullmatch("aazz")


@pytest.mark.parametrize(
    ("flavor", "words"), [("perl", "(?R)"), ("pcre2", "(?R)"), ("ruby", r"\g<0>"), ("dotnet", "balancing")]
)
def test_each_flavor_names_its_own_way_to_recurse(flavor, words):
    with pytest.raises(nestex.PatternError) as caught:
        nestex.compile("a(??{$r})?z", flavor=flavor)
    assert words in caught.value.hint


@pytest.mark.parametrize("kind", ["text", "binary", "unbuffered", "StringIO", "BytesIO", "zipped"])
def test_what_is_not_a_path(tmp_path, kind):
    text = "\ufeff" + GRAMMAR.replace("\n", "\r\n")
    (path := tmp_path / "g.re").write_bytes(text.encode("utf-16-le"))
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        archive.write(path, "g.re")
    opened = {
        "text": lambda: path.open(encoding="utf-16"),
        "binary": lambda: path.open("rb"),
        "unbuffered": lambda: path.open("rb", buffering=0),
        "StringIO": lambda: io.StringIO(text),
        "BytesIO": lambda: io.BytesIO(text.encode()),
        "zipped": lambda: zipfile.ZipFile(tmp_path / "package.zip"),
    }
    expected = {
        nestex.load: nestex.compile(GRAMMAR[:-1], nestex.X),
        nestex.read_text: GRAMMAR,
        lambda file: list(nestex.read_lines(file, encoding="cp1252")): GRAMMAR.splitlines(),
    }
    for read, value in expected.items():
        with opened[kind]() as file:
            assert read(zipfile.Path(file, "g.re") if kind == "zipped" else file) == value
            assert not getattr(file, "closed", False)


def test_an_open_file_is_named_if_it_has_a_name(tmp_path):
    (path := tmp_path / "g.re").write_text("(")
    with path.open() as file, pytest.raises(nestex.PatternError) as caught:
        nestex.load(file)
    assert caught.value.__notes__ == [f"in the grammar file {path}"]
    with pytest.raises(nestex.PatternError, match="empty"):
        nestex.load(io.StringIO())
    with pytest.raises(TypeError, match="a path, an open file"):
        nestex.load(0)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_load(tmp_path, codec, line_end):
    (tmp_path / "g.re").write_bytes(GRAMMAR.replace("\n", line_end).encode(codec))
    assert nestex.load(tmp_path / "g.re") == nestex.compile(GRAMMAR[:-1], nestex.X)


def test_load_takes_options(tmp_path):
    (tmp_path / "g.re").write_bytes(b"\xe9 \\h\n")
    pattern = nestex.load(str(tmp_path / "g.re"), nestex.I, flavor="ruby", free_spacing=False, encoding="cp1252")
    assert pattern.fullmatch("É f")


@pytest.mark.parametrize(
    ("data", "kind", "line"),
    [(b"a\n(b\n", nestex.PatternError, 2), (b"\n", nestex.PatternError, None), (b"a\n\xe9", nestex.DecodeError, 2)],
)
def test_load_names_the_file_at_fault(tmp_path, data, kind, line):
    (tmp_path / "g.re").write_bytes(data)
    with pytest.raises(kind) as caught:
        nestex.load(tmp_path / "g.re")
    assert (caught.value.line, caught.value.__notes__) == (line, [f"in the grammar file {tmp_path / 'g.re'}"])


def test_reading_data(tmp_path):
    path = tmp_path / "data"
    path.write_bytes("é\r\n\r\nb\r\n\r\n".encode("utf-16"))
    assert nestex.read_text(path) == "é\n\nb\n\n"
    assert nestex.read_text(path, exact=True) == "é\r\n\r\nb\r\n\r\n"
    assert list(nestex.read_lines(path)) == ["é", "", "b"]
    with pytest.raises(ValueError, match="not a text encoding"):
        nestex.read_lines(path, encoding="hex")


def test_a_stray_byte_is_placed(tmp_path):
    path = tmp_path / "data"
    path.write_bytes(b"abc\r\n" * 200_000 + b"d\xe9\n")
    assert nestex.read_text(path, encoding="cp1252") == "abc\n" * 200_000 + "dé\n"
    for read in nestex.read_text, nestex.read_lines:
        with pytest.raises(nestex.DecodeError) as caught:
            list(read(path))
        assert str(pickle.loads(pickle.dumps(caught.value))) == (
            "line 200001, column 2: byte 0xE9 at offset 1000001 is not valid utf-8\n"
            'hint: name the file\'s encoding, such as encoding="cp1252"'
        )
