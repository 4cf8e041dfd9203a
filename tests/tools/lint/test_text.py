"""The lints for what a newcomer writes: spaces and `#` in free-spacing mode, comment rules, and pasted literals."""

import re

import pytest

import nestex


def found(code, source, flags=0, flavor="pcre2"):
    pattern = nestex.compile(source, flags, flavor=flavor, backend="python")
    return [finding for finding in pattern.lint() if finding.code == code]


@pytest.mark.parametrize(
    ("source", "place"),
    [
        (r"(?&stmt) (?(DEFINE) (?<stmt> ORDER BY ) )", "ORDER BY"),
        (r"\w+ \s+ IS NOT NULL", "IS NOT NULL"),
        (r"if | else if | end", "else if"),
        (r"<a href=", "a href"),
        (r"Content-Type: text/\w+", "Type: text"),
        (r"\s 200 OK", "200 OK"),
        (r"POINT Z \(", "POINT Z"),
        ("übrig\tgeblieben", "übrig\tgeblieben"),
        (r"let (?&name) = \d (?(DEFINE) (?<name> [a-z]+ ) )", "let "),
        (r"ORDER +BY", " +"),
        (r"GROUP + \(", " +"),
        (r"\d , *\d", " *"),
        (r"(\w+) +(\d+)", " +"),
        (r"a (?: |\t)+ b", " "),
        (r"a ( )+ b", " "),
        (r"a (?&sp) b (?(DEFINE) (?<sp> ) )", " "),
    ],
)
def test_ignored_space(source, place):
    (finding,) = found("ignored-space", source, nestex.X)
    assert source[slice(*finding.span)] == place
    assert found("ignored-space", source) == []


@pytest.mark.parametrize("flavor", ["perl", "ruby", "dotnet", "regex", "boost"])
def test_free_spacing_is_followed_where_it_is_switched_on(flavor):
    (finding,) = found("ignored-space", "GROUP BY(?x: ORDER BY )", flavor=flavor)
    assert (finding.span, finding.message.endswith("so this matches 'ORDERBY'")) == ((13, 21), True)


@pytest.mark.parametrize(
    "source",
    [
        r"ORDER \s+ BY | ORDER\ BY | ORDER[ ]BY | \QORDER BY\E | ORDER \x20 BY | [ab cd]",
        r"a b c | 0x FF | 1 st | 19 99 | u 00 | \b word \b | \d px | http s? :// | true | false",
        "begin\n end  # order by",
        r"(?: a | b ) * c | \d + \. \d * | - ? \d | \w {2}",
        r"(?: a | ) (?<mark> ) (?! ) (?: \n | )",
        r"0x (?&hex) | not (?&expr) | item (?&n) (?(DEFINE) (?<hex> [a-z] ) (?<expr> \s* [a-z] ) (?<n> \d ) )",
    ],
)
def test_spaces_that_are_only_layout(source):
    assert found("ignored-space", source, nestex.X) == []


@pytest.mark.parametrize(
    ("source", "place", "consequence"),
    [
        ("(?&color) (?(DEFINE) (?<color> # [0-9a-f]{6}\n) )", "# [0-9a-f]{6}", "and rule `color` is empty"),
        ("(?<color>\n  # six digits\n  #[0-9a-f]{6}\n)", "#[0-9a-f]{6}", "and rule `color` is empty"),
        ("(?<hash> #\n) a", "#", "and rule `hash` is empty"),
        ("(?<include> #include\n)", "#include", "and rule `include` is empty"),
        ("(?: \\s | # .*\n)* a", "# .*", "and the alternative is empty"),
        ("(?: #t\n | nil )", "#t", "and the alternative is empty"),
        (r"#\w+", r"#\w+", "and the pattern is empty"),
        (r"^#[0-9a-f]{6}$", "#[0-9a-f]{6}$", "`[0-9a-f]{6}$` is ignored"),
        ("(?<entity> &# \\d+ ;\n)", r"# \d+ ;", "is ignored"),
        ("(?<line> \\s* # [^\\n]*\n)", r"# [^\n]*", "is ignored"),
        ("(?<tag> a # (?&tag)?\n)", "# (?&tag)?", "is ignored"),
        ("index\\.html#top", "#top", "`top` is ignored"),
    ],
)
def test_accidental_comment(source, place, consequence):
    (finding,) = found("accidental-comment", source, nestex.X)
    start, end = finding.span
    assert (source[start:end], finding.message.endswith(consequence)) == (place, True)
    assert found("accidental-comment", source) == []


@pytest.mark.parametrize(
    "source",
    [
        "\\d+ # the number\n \\. # a dot.\n \\d* # digits (optional)\n x #flag\n y# why\n",
        "(?: # a group\n a | # first\n b )",
        "(?: a | # or nothing\n ) (?<seen> # an empty marker\n )",
        "\\d+   # [0-9]+\n \\w+ # same as [a-z]+\n \\s # e.g. \\s*\n a # [1]\n b # value (',' value)*\n c # 1*DIGIT",
        "a\n# (?&old) \\s*\nb",
        r"\# [0-9a-f]{6} | [#] \w+ | a (?# \d+ ) b",
        "a (?(DEFINE) # none yet\n)",
    ],
)
def test_comments_that_are_meant(source):
    assert found("accidental-comment", source, nestex.X) == []


STATEMENTS = r"(?x) (?&ws) (?: \w++ (?&ws) (?: \w++ (?&ws) )* ; (?&ws) )* (?(DEFINE) (?<ws> (?: \s | {} )* ) {} )"


@pytest.mark.parametrize(
    ("source", "repeat"),
    [
        (STATEMENTS.format(r"\#[^\n]*", ""), r"[^\n]*"),
        (STATEMENTS.format(r"// .*", ""), ".*"),
        (STATEMENTS.format(r"-- [^\r\n]+ \n?", ""), r"[^\r\n]+"),
        (STATEMENTS.format(r"(?: % | ! ) \N*", ""), r"\N*"),
        (STATEMENTS.format(r"\# .*?", ""), ".*?"),
        (STATEMENTS.format(r"\# (?s:.*)", ""), ".*"),
        (STATEMENTS.format(r"\# (?: (?!\n) [\s\S] )*", ""), r"(?: (?!\n) [\s\S] )*"),
        (STATEMENTS.format("(?&note)", r"(?<note> \# (?&text) ) (?<text> .* )"), ".*"),
        (STATEMENTS.format("(?&comment)", r"(?<comment> @@ (?<text> .* ) )"), ".*"),
        (r"(?<list>\((?:[\w\s]|;.*|(?&list))*\))", ".*"),
    ],
)
def test_a_comment_that_the_match_can_back_into(source, repeat):
    (finding,) = found("comment-backtracking", source)
    start, end = finding.span
    assert source[start:end] == repeat
    mended = source[:start] + re.search("write `(.*?)`", finding.fix)[1] + source[end:]
    assert nestex.fullmatch(source, finding.witness)
    assert not nestex.fullmatch(mended, finding.witness)
    comment, _, rest = finding.witness.rpartition(" ")
    assert nestex.fullmatch(mended, f"{comment} remark\n{rest}")
    assert found("comment-backtracking", mended) == []


@pytest.mark.parametrize(
    "source",
    [
        r"\s*(?:(?:@\w+\s*\{\s*\w+\s*\}|%.*)\s*)*",
        r"(?x) (?: \s | ; .* | (?&e) )* (?(DEFINE) (?<e> [a-z]++ | \( \s* (?: (?&e) \s* )* \) ) )",
        r"(?:\w++\s*=\s*\d++;|\s|//[^\n]*)*",
    ],
)
def test_a_comment_between_whole_items_can_give_up_the_beginning_of_one(source):
    (finding,) = found("comment-backtracking", source)
    mended = source[: finding.span[1]] + "+" + source[finding.span[1] :]
    assert nestex.fullmatch(source, finding.witness)
    assert not nestex.fullmatch(mended, finding.witness)
    assert found("comment-backtracking", mended) == []


@pytest.mark.parametrize(
    "source",
    [
        r"(?:\w++=\d++|\s|#.*)*",
        *(
            STATEMENTS.format(comment, "")
            for comment in [r"\#.*+", r"\#.*\n", r"\#.*(?m:$)", r"(?>\#.*)", r"\#.*(?!.)"]
        ),
        r"^(?:\w+=\w+(?:#.*)?\n)*$",
        r"^https?://\S+(?:#.*)?$",
        r"^(?:key:.*)?;",
        r"^#.*!$",
    ],
)
def test_comments_that_keep_their_line(source):
    assert found("comment-backtracking", source) == []


@pytest.mark.parametrize(
    ("source", "opening", "ending"),
    [
        (r"/ab+c/i", "/", "/i"),
        (r"/hello/i", "/", "/i"),
        (r"/^\d+$/", "/", "/"),
        (r"/\((?:[^()]|(?R))*\)/", "/", "/"),
        ("~ a+ b ~x\n", "~", "~x"),
        (r"#a\d#msu", "#", "#msu"),
        (r"{a\d}i", "{", "}i"),
        (r"qr/abc/", "qr/", "/"),
        (r"qr{a(b)}x", "qr{", "}x"),
        (r"m!a\d!", "m!", "!"),
        (r"%r{a/b}", "%r{", "}"),
        (r"%r(a\d)i", "%r(", ")i"),
        (r"'/a\d/i'", "'/", "/i'"),
    ],
)
def test_pasted_delimiters(source, opening, ending):
    (finding,) = found("pasted-delimiters", source)
    assert finding.message.startswith(f"`{opening}` and `{ending}` look like")
    assert "nestex.from_literal" in finding.fix
    assert nestex.from_literal(source).search(finding.witness)
    assert not nestex.search(source, finding.witness)


def test_a_literal_that_cannot_be_read_is_still_reported():
    assert [finding.witness for finding in found("pasted-delimiters", "qr/a$name/")] == [None]


@pytest.mark.parametrize(
    "source",
    [
        r"/\*.*?\*/",
        r"/usr/bin",
        r"/static/img",
        r"/api/v\d+/",
        r"/\d+/",
        r"/[^/]*/",
        r"/(\w+)/edit",
        r"%\w+%",
        r'"[^"]*"',
        r'"/\w+/"',
        r"(a)s",
        r"[a]i",
        r"<\w+>s",
        r"m/s/",
        r"m{2}s",
        r"m(a|b)",
        r"qr(a|b)",
        r"//",
        r"|a|s",
        r"@\w+@",
        r"~~.*?~~",
        r"#\d+#\d+",
        r"/a/|/b/",
    ],
)
def test_patterns_that_only_have_the_shape_of_a_literal(source):
    assert found("pasted-delimiters", source) == []


def test_a_rule_is_checked_without_the_rules_that_it_does_not_call():
    pattern = nestex.compile("(?(DEFINE) (?<a> x (?&b) ) (?<b> ORDER BY ) (?<c> # \\d+\n) )", nestex.X)
    codes = {name: [finding.code for finding in pattern.rule(name).lint()] for name in "ac"}
    assert codes == {"a": ["ignored-space"], "c": ["accidental-comment"]}
