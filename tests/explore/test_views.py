import mmap
import pickle
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from folders import RELEASED

import nestex
from nestex import combinators as c
from nestex.explore.trace_view import debugger_data

pytest.importorskip("railroad")

LIST = nestex.compile(r"(?&list)(?(DEFINE)(?<list>\[(?:(?&item)(?:,(?&item))*)?\])(?<item>(?<number>\d+)|(?&list)))")
NESTED = nestex.compile(r"(?<pair>\((?&pair)*\))")
JSON = nestex.formats.load("json")
HOSTILE = "<script>alert(1)</script>]]>&amp;"
MEGABYTE = 1_000_000


class Page(HTMLParser):
    """A view, parsed: its tags, its visible text, and the text of the elements of a tag or class."""

    def __init__(self, shown):
        super().__init__()
        self.html = shown if type(shown) is str else shown._repr_html_()
        self.elements, self._open, self.text = [], [], ""
        self.feed(self.html)
        assert not self._open
        self.html.encode()

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, "text": "", **dict(attributes)})
        self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop()["tag"] == tag

    def handle_data(self, data):
        if self._open[-1]["tag"] not in ("style", "script"):
            self.text += data
            for element in self._open:
                element["text"] += data

    def all(self, name):
        return [e for e in self.elements if name in (e["tag"], *e.get("class", "").split())]

    def texts(self, name):
        return [element["text"] for element in self.all(name)]


def raised(function, *arguments):
    with pytest.raises(nestex.Error) as caught:
        function(*arguments)
    return caught.value


def bars(shown):
    """The name of each bar of the chart, with the text in the columns above it."""
    page, found = Page(shown), []
    rows = []
    for element in page.elements[page.elements.index(page.all("nx-chart")[0]) + 1 :]:
        if element["tag"] in ("details", "table"):
            break
        if element["tag"] == "tr":
            rows.append([])
        elif element["tag"] == "td":
            rows[-1].append(element)
    above = [cell["text"] for cell in rows[0]]
    for row in rows[1:]:
        column = 0
        for cell in row:
            width = int(cell["colspan"])
            if cell["text"]:
                found.append((cell["text"], "".join(above[column : column + width])))
            column += width
    return found


def labels(diagram):
    return [element.text for element in ElementTree.fromstring(diagram).iterfind(".//{*}text")]


def test_spans_line_up_under_their_text():
    assert bars(LIST.search("x [1,[22]] y")) == [
        *[("pattern", "[1,[22]]"), ("list", "[1,[22]]"), ("item", "1"), ("item", "[22]")],
        *[("number", "1"), ("list", "[22]"), ("item", "22"), ("number", "22")],
    ]


def test_unnamed_and_overlapping_groups_get_bars():
    found = bars(nestex.search(r"(?=(?<long>abc))a(?=(bcd))b", "abcd"))
    assert sorted(found) == [("group 2", "bcd"), ("long", "abc"), ("pattern", "ab")]


def test_groups_are_listed_but_definitions_are_not():
    assert Page(nestex.match(r"(?<a>x)(y)?", "x")).texts("nx-table") == ["ax0..1group 2unset"]
    assert "Groups" not in Page(LIST.match("[]")).text


def test_the_tree_folds():
    page = Page(LIST.parse("[1]"))
    assert page.texts("summary") == ["Tree", "pattern [1] 0..3", "list [1] 0..3", "item 1 1..2"]
    assert page.texts("nx-leaf") == ["number 1 1..2"]


def test_an_empty_match_shows_its_place():
    assert "ab (empty)" in Page(nestex.search(r"(?<=a)", "ab")).text


@pytest.mark.parametrize(("text", "marked"), [("[1,x]", "x"), ("[1,", " "), ("[1,語]", "語")])
def test_a_parse_error_shows_the_place_the_expected_and_the_open_rules(text, marked):
    page = Page(raised(LIST.validate, text))
    assert page.texts("mark")[-1] == marked
    assert page.texts("tr")[:3] == ["Expecteditem", f"Found{marked.strip() or 'the end of the text'}", "Insidelist1:1"]


def listed(shown):
    return Page(shown).texts("nx-listing")[0].splitlines()


def test_a_subject_of_several_lines_is_shown_as_numbered_lines():
    text = "".join(f"line {n}\r\n" for n in range(1, 9)) + "x [1,[22]]\ty\r\nten\n11\n12\n"
    assert listed(LIST.search(text)) == [" 7 line 7", " 8 line 8", " 9 x [1,[22]]    y", "10 ten", "11 11"]
    assert listed(LIST.search(text).tree) == ["9 x [1,[22]]    y"]
    page = Page(LIST.search(text))
    assert "line 9, column 3 to line 9, column 11" in page.text and "number 22 9:7–9:9" in page.texts("nx-leaf")
    assert listed(nestex.search(rb"\Z", b"a\nb")) == ["1 a", "2 b "]


def test_long_lines_and_many_lines_are_clipped():
    (line, _) = listed(nestex.search("needle", "x" * MEGABYTE + "needle" + "x" * MEGABYTE + "\ny"))
    assert "xneedlex" in line and len(line) < 300
    assert "Showing the first 200 lines" in Page(nestex.match(r"[a\n]*", "a\n" * MEGABYTE)).text


def test_an_error_in_a_file_shows_its_lines_its_opener_and_that_the_text_ran_out():
    error = raised(JSON.validate, '{\n "a": [\n' + "  1,\n" * 20 + "  2")
    page = Page(error)
    assert page.texts("mark") == ["[", " "] and "the end of the text" in page.texts("tr")[1]
    assert [line[:2].strip() for line in listed(error)] == ["1", "2", "3", "⋮", "20", "21", "22", "23"]
    assert "array2:7" in page.texts("tr")[2] and "Incomplete" in page.text
    assert [line[:2].strip() for line in listed(pickle.loads(pickle.dumps(error)))] == ["2", "⋮", "23"]


def test_the_whole_word_that_was_found_is_marked():
    page = Page(raised(JSON.validate, "[\n tru\n]"))
    assert page.texts("mark") == ["tru"] and "Foundtru" in page.texts("tr") and "Incomplete" not in page.text


@pytest.mark.parametrize("name", ["parse error", "limit error", "pattern error", "match", "node"])
def test_what_the_first_release_pickled_still_shows(name):
    stored = pickle.loads((RELEASED / "0.1.0" / "objects.pickle").read_bytes())[name]
    assert getattr(stored, "message", "[22,3]") in Page(stored).text


def test_a_rule_has_one_colour_in_every_view():
    def colour(shown):
        (found,) = {e["style"].partition(":")[2] for e in Page(shown).all("nx-chip") if e["text"] == "item"}
        return found

    views = LIST, LIST.graph, LIST.match("[1]"), LIST.rule("item").parse("1"), LIST.search("\n[[1]]\n")
    views += pickle.loads(pickle.dumps(LIST.parse("[1]"))), raised(LIST.validate, "[[1,")
    (only,) = set(map(colour, views))
    assert debugger_data(LIST.trace("[1]"))["hues"]["item"] == int(only)
    assert {e["style"] for e in Page(LIST).all("nx-name") if "item" in e["text"]} == {f"--name:{only}"}


@pytest.mark.parametrize("name", ["json", "sexpr", "email"])
def test_the_rules_of_a_small_grammar_all_differ_in_colour(name):
    pattern = nestex.formats.load(name)
    chips = {e["text"]: e["style"] for e in Page(pattern.graph).all("nx-chip") if not e["text"].startswith("_")}
    assert len(set(chips.values())) == len(chips) > 4


def test_the_tree_of_a_file_has_labels_without_its_layout():
    page = Page(JSON.parse('[\n\t1,\r\n      {"a":\n2}\n]'))
    assert '[ 1, {"a": 2} ]' in page.text and "lines 1 to 5" in page.text and not {"↵", "⇥"} & set(page.text)


def test_several_mistakes_are_shown_in_one_listing():
    errors = JSON.errors('{\n  "a": tru,\n' + '  "b": 1,\n' * 9 + '  "c": [1,, "<i>"]\n}')
    page = Page(errors)
    assert page.texts("mark") == ["tru", ","] and "2 mistakes" in page.text and len(page.all("nx-listing")) == 1
    assert all(error.message in page.text for error in errors) and "did you mean 'true'?" in page.text
    assert type(pickle.loads(pickle.dumps(errors))) is list
    assert JSON.errors("1") == [] and "no mistakes" in Page(JSON.errors("1")).text


def test_a_comparison_with_a_caveat_does_not_say_that_all_agree():
    page = Page(comparison := nestex.compare("a(*THEN)b|ac", "x", ["boost", "pcre2"]))
    assert comparison.warnings[0].replace("`", "") in page.text and "all agree" not in page.text


def test_the_mark_allows_for_wide_and_escaped_characters():
    assert Page(raised(nestex.compile(r"[^!]*").validate, "日本\0e\u0301!?")).texts("mark") == ["!"]


def test_a_pattern_error_is_marked_in_the_pattern():
    page = Page(raised(nestex.compile, "a\nb(?&nobody)c"))
    assert page.texts("pre") == ["b(?&nobody)c"]
    assert "nobody" in page.texts("mark")[0]


def test_a_comparison_has_a_column_for_each_answer_and_marks_the_difference():
    page = Page(nestex.compare(r"aa$|a(?R)a|a", "aaa", ["perl", "pcre2", "pcre"]))
    assert page.texts("th") == ["", "perl pcre2", "pcre"]
    assert page.texts("mark") == ["aaa", "a"]
    assert page.texts("nx-differs") == ["aaa 0..1"]
    assert "calls" in page.texts("tr")[-1]
    assert not Page(nestex.compare("(a)", "a")).all("nx-differs")


def test_findings_are_marked_in_the_pattern():
    pattern = nestex.compile(r"a(?(DEFINE)(?<spare>b))")
    (finding,) = findings = pattern.lint()
    page = Page(findings)
    assert page.texts("mark") == [pattern.pattern[slice(*finding.span)]]
    assert finding.code in page.text and finding.fix.replace("`", "") in page.text
    assert "no findings" in Page(nestex.compile("a").lint()).text


def test_the_graph_says_which_rules_call_which():
    page = Page(LIST.graph)
    assert page.texts("tr")[1:] == ["patternlist", "listitempattern itemrecursive", "itemlistlistrecursive"]
    assert {"Call", "Repeat", "Choice"} <= set(page.texts("b"))


def test_a_diagram_is_a_standalone_svg_of_all_rules_or_one(tmp_path):
    assert labels(LIST.diagram())[:3] == ["pattern", "list", "list"]
    assert labels(LIST.diagram("item")) == ["item", r"\d", "number", "list"]
    assert labels(LIST.rule("number").diagram()) == ["number", r"\d"]
    LIST.diagram().save(tmp_path / "list.svg")
    assert (tmp_path / "list.svg").read_text(encoding="utf-8") == str(LIST.diagram())
    with pytest.raises(LookupError, match="list, item, number"):
        LIST.diagram("nothing")


@pytest.mark.parametrize(
    ("source", "flavor", "expected"),
    [
        (r"a{2,4}?b++c{3}d??", "pcre2", {"2 to 4 times, lazy", "possessive", "3 times", "lazy"}),
        (r"^(?!a)(?<=b)(?>c)\R$", "pcre2", {"not followed by", "preceded by", "atomic", r"\R", "end of text"}),
        (r"(a)(?(1)b|\1)(*PRUNE)(*F)", "pcre2", {"group 1 is set", "else", "same as group 1", "(*PRUNE)", "(*F)"}),
        (r"a(?R)?", "pcre", {"pattern (atomic)"}),
        (r"(?<a>x\g<a>?\k<a+0>)(?~y)", "ruby", {"same as a at level +0", "any text without"}),
        (r"(?<a>x)(?<b-a>y)", "dotnet", {"pop a, capture b"}),
        ("(?i)a b\0\ufffe\ud800", "pcre2", {r"a␣b\x00\ufffe\ud800 (any case)"}),
    ],
)
def test_diagrams_name_each_construct(source, flavor, expected):
    assert expected <= set(labels(nestex.compile(source, flavor=flavor).diagram()))


def hostile_views():
    pattern = nestex.compile(f"(?<a>\\Q{HOSTILE}\\E)|(?&a)!(?#</pre>]]>)(?(DEFINE)(?<spare>\\Q{HOSTILE}\\E))")
    return {
        "pattern": lambda: pattern,
        "graph": lambda: pattern.graph,
        "diagram": pattern.diagram,
        "combinators": lambda: c.grammar(c.literal(HOSTILE)),
        "match": lambda: pattern.search(HOSTILE),
        "bytes match": lambda: nestex.search(b"(.+)", HOSTILE.encode()),
        "lines": lambda: pattern.search(f"\n{HOSTILE}\n{HOSTILE}"),
        "node": lambda: pattern.parse(HOSTILE),
        "parse error": lambda: raised(pattern.validate, HOSTILE + "?"),
        "expected": lambda: raised(c.grammar(c.literal(HOSTILE)).validate, ""),
        "pattern error": lambda: raised(nestex.compile, HOSTILE + "("),
        "comparison": lambda: nestex.compare("<.+|(?R)", HOSTILE),
        "findings": pattern.lint,
        "trace": lambda: pattern.trace(HOSTILE)._repr_mimebundle_()["text/html"],
    }


@pytest.mark.parametrize("name", hostile_views())
def test_markup_in_a_pattern_or_subject_stays_text(name):
    page = Page(hostile_views()[name]())
    assert HOSTILE in page.text
    assert HOSTILE[:16] not in page.html and "]]>" not in page.html and len(page.all("script")) <= 1


def test_markup_in_a_diagram_is_valid_xml():
    assert HOSTILE in labels(hostile_views()["diagram"]())


def test_lone_surrogates_and_control_characters_are_spelled_out():
    assert r"\ud800\x00⇥\u202e↵" in Page(nestex.match(r"(?s)(?<all>.+)", "\ud800\0\t\u202e\n")).text


def test_a_mapped_file_is_shown(tmp_path):
    (tmp_path / "data").write_bytes(b"x (()) \xff")
    with (tmp_path / "data").open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        assert ("pair", "()") in bars(nestex.search(NESTED.pattern.encode(), data))


def test_a_match_on_ten_megabytes_is_clipped():
    subject = "<" * (10 * MEGABYTE)
    for match in nestex.match(r"(?<all>(<+))", subject), nestex.match("(<+)", subject), nestex.search("<", subject):
        assert len(Page(match).html) < MEGABYTE / 50
    assert "until you ask for .tree" in Page(nestex.match(r"(?<all><+)", subject)).text


def test_a_wide_tree_on_ten_megabytes_is_clipped():
    match = nestex.match(r"(?:(?<line>(?<quotes>'+)\n))+", ("'" * 999 + "\n") * 10_000)
    assert len(match.tree) == 10_000
    page = Page(match)
    assert len(page.html) < MEGABYTE
    assert "9,950 more, not shown" in page.text and "Showing the first" in page.text


def test_a_deep_tree_is_clipped():
    page = Page(NESTED.parse("(" * 100_000 + ")" * 100_000))
    assert len(page.html) < 2 * MEGABYTE and len(page.elements) < 1000 and "1 more, not shown" in page.text


def test_a_match_whose_tree_cannot_be_built_still_shows():
    subject = bytearray(b"(())")
    match = nestex.match(NESTED.pattern.encode(), subject)
    subject[0] = 0
    assert "There is no tree: the subject has changed" in Page(match).text


def test_large_patterns_are_clipped():
    rules = "".join(f"(?<r{n}>a(?&r{n + 1})?)" for n in range(1000))
    pattern = nestex.compile(f"(?&r0)(?(DEFINE){rules}(?<r1000>b))")
    page = Page(pattern)
    assert len(page.html) < MEGABYTE and "400 of 1,002 diagrams" in page.text
    assert "r1000" in labels(pattern.diagram())
    assert "too large" in Page(pattern.diagram()).text
    deep = nestex.compile("(?:a|b" * 200 + ")*" * 200)
    assert "… more" in labels(deep.diagram()) and len(Page(deep).html) < MEGABYTE
    wide = nestex.compile("|".join(f"w{n}" for n in range(3000)))
    assert re.search(r"… 2,6\d\d more", Page(wide).text)


def test_without_the_extra_each_view_says_what_to_install():
    program = """
import sys
sys.modules.update(railroad=None, anywidget=None, traitlets=None, IPython=None)
import nestex, nestex.explore
pattern = nestex.compile("a(?R)?")
print(pattern._repr_html_().replace("\\n", ""))
assert "replaceByDebugger" in pattern.trace("a")._repr_mimebundle_()["text/html"]
for refused in pattern.diagram, nestex.explore.playground:
    try:
        refused()
    except ImportError as error:
        print(error)
"""
    lines = subprocess.run(
        [sys.executable, "-Xutf8", "-c", program], capture_output=True, check=True
    ).stdout.splitlines()
    assert [b"pip install anywidget railroad-diagrams" in line for line in lines] == [True] * 3
