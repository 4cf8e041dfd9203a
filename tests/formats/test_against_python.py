"""Generated documents, and mutations of them, get the verdict of json, tomllib, expat and the RFC for email."""

import calendar
import json
import re
import tomllib
from xml.parsers import expat

from hypothesis import given, settings
from hypothesis import strategies as st

from nestex import formats

MUTANTS = 25  # of each document


def joined(*parts):
    return st.tuples(*(st.just(part) if isinstance(part, str) else part for part in parts)).map("".join)


def many(part, separator="", least=0):
    return st.lists(part, min_size=least, max_size=3).map(separator.join)


def one(*texts):
    return st.sampled_from(texts)


def mutants(text, pieces, random):
    """The text, and copies with up to two stretches deleted, replaced, or doubled."""
    yield text
    for _ in range(MUTANTS):
        mutant = text
        for _ in range(random.choice([1, 1, 2])):
            start = random.randint(0, len(mutant))
            end = start + random.choice([0, 0, 1, 1, 2, 8])
            new = random.choice(["", mutant[start:end] * 2, random.choice(pieces), random.choice(pieces)])
            mutant = mutant[:start] + new + mutant[end:]
        yield mutant


def agrees(name, backend, oracle, document, pieces, random):
    """An oracle gives None for a text that falls under one of the format's stated limits."""
    pattern = formats.load(name, backend=backend)
    for text in mutants(document, pieces, random):
        verdict = oracle(text)
        assert verdict is None or (pattern.fullmatch(text) is not None) == verdict, (text, verdict)


RANDOM = st.randoms(use_true_random=True)  # seeded by hypothesis, and far quicker than drawing each choice

JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=3),
    max_leaves=8,
)
JSON_DOCUMENTS = st.builds(json.dumps, JSON_VALUES, ensure_ascii=st.booleans(), indent=one(None, 1, "\t"))
JSON_PIECES = [*'{}[],:"\\/-+.eE019 \t\n\r\f\0\x1f\x7f\xa0u٣', "\\u12aF", "true", "null", "NaN", "\ufeff"]


def json_verdict(text):
    def refuse(constant):
        raise ValueError(constant)

    try:
        json.loads(text, parse_constant=refuse)
    except ValueError:
        return False
    return True


@settings(max_examples=120)
@given(document=JSON_DOCUMENTS, random=RANDOM)
def test_json_agrees_with_json(backend, document, random):
    agrees("json", backend, json_verdict, document, JSON_PIECES, random)


TOML_STRINGS = st.one_of(
    joined(
        '"', many(one("a", "é", "'", "#", "\t", '\\"', "\\\\", "\\n", "\\uD7FF", "\\U0010FFFF", "\\U0000E000")), '"'
    ),
    joined("'", many(one("a", "\\", '"', " ")), "'"),
)
TOML_KEYS = many(one("a", "b-1", "_", "12", "true") | TOML_STRINGS, " . ", least=1)
TOML_SCALARS = st.one_of(
    TOML_STRINGS,
    joined('"""', many(one("a", '"', "\n", "\r\n", "\\ \n ", "\\t", "'''")), '"""'),
    joined("'''", many(one("a", "'", "\n", "\\", '"""')), "'''"),
    one("true", "false", "0", "-0", "+1_000", "0xdead_BEEF", "0o1_7", "0b1_0", "inf", "-nan"),
    one("0.0", "-1_0.0_1", "1e06", "6.6E-3_4", "+0e0"),
    joined(st.dates().map(str), one("", "T00:00:00", " 23:59:59.999", "t12:30:00z", "T09:05:07.1-23:59")),
    st.times().map(str),
)
TOML_GAPS = one("", " ", "\n", " # c\n")
TOML_VALUES = st.recursive(
    TOML_SCALARS,
    lambda inner: (
        joined("[", many(joined(TOML_GAPS, inner, TOML_GAPS), ","), one("", ", "), "]")
        | joined("{", many(joined(TOML_KEYS, "=", inner), ", "), " }")
    ),
    max_leaves=4,
)
TOML_PAIRS = joined(TOML_KEYS, " = ", TOML_VALUES)
TOML_LINES = TOML_PAIRS | joined("[", TOML_KEYS, " ]") | joined("[[", TOML_KEYS, "]]")
TOML_DOCUMENTS = joined(TOML_PAIRS, "\n", many(joined(TOML_LINES, one("\n", "\r\n\n", "\t# é\n"))))
TOML_PIECES = [*"[]{},.=#\"'\\_-+:0123689eExobTZuU \t\n\r\0\x1f\x7f\x85é", '"""', "'''", "\r\n"]


def toml_verdict(text):
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        return None if re.match("Cannot|Duplicate", str(error)) else False
    return True


@settings(max_examples=120)
@given(document=TOML_DOCUMENTS, random=RANDOM)
def test_toml_agrees_with_tomllib(backend, document, random):
    agrees("toml", backend, toml_verdict, document, TOML_PIECES, random)


def test_toml_knows_the_calendar():
    date = formats.load("toml").rule("date")
    leap_years = [year for year in range(10_000) if date.fullmatch(f"{year:04}-02-29")]
    assert leap_years == [year for year in range(1, 10_000) if calendar.isleap(year)]
    days = [f"2023-{month:02}-{day:02}" for month in range(20) for day in range(40)]
    assert [day for day in days if date.fullmatch(day)] == [day for day in days if toml_verdict(f"a = {day}")]


XML_NAMES = one("a", "b", "ab", "x:y", "_é-1.", "xmlx")
XML_REFERENCES = one("&lt;", "&quot;", "&#10;", "&#x10FFFF;", "&#055295;", "&#xfffd;")
XML_VALUES = joined('"', many(one("a", "'", ">", " ") | XML_REFERENCES), '"') | joined("'", many(one("a", '"')), "'")
XML_MISC = one(" ", "\r\n", "<!-- a - b -->", "<!---->", "<?p?>", "<?xml-s a? >?>")
XML_TEXT = one("a", "]]", ">", "é😀", "<![CDATA[<&]]]>") | XML_REFERENCES | XML_MISC
XML_ATTRIBUTES = many(joined(one(" ", "\n "), XML_NAMES, one("=", " = "), XML_VALUES))
XML_ELEMENTS = st.recursive(
    joined("<", XML_NAMES, XML_ATTRIBUTES, one("/>", " />")),
    lambda inner: st.builds("<{0}{1}>{2}</{0}>".format, XML_NAMES, XML_ATTRIBUTES, many(inner | XML_TEXT)),
    max_leaves=4,
)
XML_IDS = one("SYSTEM 'a'", "PUBLIC \"-//a'b\" ''")
XML_DECLARATIONS = st.one_of(
    joined("<!ELEMENT a ", one("EMPTY", "ANY", "(#PCDATA)", "( #PCDATA | a|b)*", "(a)+", "(a?, (b | a*)+ )"), ">"),
    joined(
        "<!ATTLIST a b ",
        one("CDATA", "ID", "IDREF", "IDREFS", "ENTITY", "ENTITIES", "NMTOKENS", "(1 | a)", "NOTATION (a|b)"),
        one(" #REQUIRED>", " #IMPLIED >", " #FIXED 'a'>", ' "&lt;">'),
    ),
    joined("<!ENTITY ", one("e ", "% e "), one("'<a>&#60;&f;'", '"\'"') | XML_IDS, ">"),
    joined("<!ENTITY e ", XML_IDS, " NDATA n>"),
    joined("<!NOTATION n ", XML_IDS | one("PUBLIC 'a'"), " >"),
    XML_MISC,
)
XML_DOCTYPES = joined(
    "<!DOCTYPE a", one("") | joined(" ", XML_IDS), one("") | joined(" [", many(XML_DECLARATIONS, least=1), "]"), ">"
)
XML_HEADS = one("", '<?xml version="1.0"?>', "<?xml version='1.0' encoding='UTF-8' standalone='no' ?>")
XML_DOCUMENTS = st.one_of(
    joined(XML_HEADS, many(XML_MISC), XML_ELEMENTS, many(XML_MISC)),
    joined(XML_DOCTYPES, "<a/>"),
    XML_ELEMENTS,
)
XML_PIECES = [*"<>/&;#%!?-[]()|,*+=\"' \n\0\x0b\ufffeab1x:.", "]]>", "--", "<a>", "</a>", " a='1'", "xml", "&e;"]


def xml_verdict(text):
    # Expat takes any version, has the fourth edition's names, and reads nothing after an unknown parameter entity.
    if re.match(r"<\?xml\s+version\s*=\s*(?!\s|.1\.[0-9]+['\"])", text) or re.search(r"<[^<>]*😀|%\S+;", text):
        return None
    try:
        expat.ParserCreate("utf-8").Parse(text.encode(), True)
    except expat.ExpatError as error:
        return None if "<!DOCTYPE" in text and "entity" in str(error) and "parameter" not in str(error) else False
    return True


@settings(max_examples=150)
@given(document=XML_DOCUMENTS, random=RANDOM)
def test_xml_agrees_with_expat(backend, document, random):
    agrees("xml", backend, xml_verdict, document, XML_PIECES, random)


def test_xml_character_references_agree_with_expat():
    pattern = formats.load("xml")
    edges = [0, 100, 55_296, 55_400, 56_000, 57_000, 57_344, 65_535, 10**6, 0x100000, 1_100_000, 1_110_000, 0x110000]
    points = {point for edge in edges for point in range(max(0, edge - 120), edge + 120)} | {*range(0, 2**21, 1009)}
    texts = [form.format(point) for point in points for form in ("<a>&#{};</a>", "<a>&#x{:x};</a>", "<a>&#x0{:X};</a>")]
    assert [text for text in texts if (pattern.fullmatch(text) is not None) != xml_verdict(text)] == []


def email_by_the_book():
    """The ABNF of RFC 5322 rule for rule, ambiguities and all, as a pattern for `re`, with comments three deep."""
    space = r"(?:(?:\r?\n)?[ \t])"
    pair = r"\\[!-~ \t]"
    comment = "(?!)"
    for _ in range(3):
        comment = rf"\((?:{space}|[!-'*-\[\]-~]|{pair}|{comment})*\)"
    cfws = f"(?:{space}|{comment})*"
    atext = r"[0-9A-Za-z!#$%&'*+\-/=?^_`{|}~]"
    dot_atom = rf"{cfws}{atext}+(?:\.{atext}+)*{cfws}"
    quoted = rf'{cfws}"(?:{space}|[!#-\[\]-~]|{pair})*"{cfws}'
    phrase = f"(?:{cfws}{atext}+{cfws}|{quoted})+"
    addr_spec = rf"(?:{dot_atom}|{quoted})@(?:{dot_atom}|{cfws}\[(?:{space}|[!-Z^-~])*\]{cfws})"
    mailbox = f"(?:(?:{phrase})?{cfws}<{addr_spec}>{cfws}|{addr_spec})"
    return re.compile(f"{mailbox}|{phrase}:(?:{mailbox}(?:,{mailbox})*|{cfws});{cfws}")


EMAIL_BY_THE_BOOK = email_by_the_book()
EMAIL_GAPS = one("", "", " ", "(a)", "((\\)))", "\r\n ")
EMAIL_SPECS = joined(EMAIL_GAPS, one("a", "a.+", '"\\" "'), EMAIL_GAPS, "@", one("b", "b.c", "[1 ]"), EMAIL_GAPS)
EMAIL_MAILBOXES = EMAIL_SPECS | joined(one("", "A ", 'A "B"'), "<", EMAIL_SPECS, ">", EMAIL_GAPS)
EMAIL_ADDRESSES = EMAIL_MAILBOXES | joined("G", EMAIL_GAPS, ":", many(EMAIL_MAILBOXES, ","), EMAIL_GAPS, ";")


def email_verdict(text):
    return None if re.search(r"(?:\([^)]*){4}", text) else EMAIL_BY_THE_BOOK.fullmatch(text) is not None


@settings(max_examples=120)
@given(document=EMAIL_ADDRESSES, random=RANDOM)
def test_email_agrees_with_the_rfc(backend, document, random):
    agrees("email", backend, email_verdict, document, [*'()<>[]:;@\\,." \t\r\na\x7fé'], random)
