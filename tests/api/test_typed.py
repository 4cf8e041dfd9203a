"""From a tree to a program's own objects."""

import datetime
import enum
import functools
import gc
import pickle
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

import pytest

import nestex

PROTO = nestex.compile(
    r"""(?x) (?&_) (?: (?: (?&import) | (?&message) ) (?&_) )*
(?(DEFINE)
  (?<import>  import (?&_) (?&string) ; )
  (?<message> message (?&_) (?&name) (?&_) (?&body) )
  (?<body>    \{ (?&_) (?: (?&entry) (?&_) )* \} )
  (?<entry>   (?&message) | (?&field) )
  (?<field>   (?: (?<repeated> repeated ) \s+ )? (?<type> \w+ ) (?&_) (?&name) (?&_) = (?&_) (?<number> \w+ )
              (?: \s+ (?<default> (?&string) ) )? ; )
  (?<string>  " [^"]* " )
  (?<name>    \w+ )
  (?<comment> //.*+ )
  (?<_>       (?: \s | (?&comment) )*+ )
)"""
)
TEXT = """import "a";
message A {
  repeated int // of them
    x = 1;
  message B { str y = 2 "z"; }
}"""


class Type(enum.Enum):
    INT = "int"
    STR = "str"


@dataclass
class Field:
    repeated: bool
    type: Type
    name: str
    number: int
    default: str | None
    line: int


@dataclass
class Message:
    name: str
    fields: list[Field]
    messages: list["Message"] = field(default_factory=list)


@dataclass
class File:
    imports: tuple[str, ...]
    definitions: list[Message]


def unquoted(node, _):
    return node.text[1:-1]


X, Y = Field(True, Type.INT, "x", 1, None, 3), Field(False, Type.STR, "y", 2, "z", 5)


@dataclass
class Outline:
    name: str
    entries: list["Field | Outline"]


def test_a_dataclass_is_built_from_its_names_and_types():
    made = PROTO.parse(TEXT).transform(File, string=unquoted, import_=lambda _, values: values[0])
    assert (made.imports, made.definitions[0].name, made.definitions[0].messages) == (("a",), "A", [Message("B", [Y])])
    assert made.definitions[0].fields == [X]


def test_a_dataclass_as_an_action_and_a_union_of_them():
    made = PROTO.parse(TEXT)["message"].transform(message=Outline, string=unquoted)
    assert made == Outline("A", [X, Outline("B", [Y])])


def test_an_action_takes_values_by_name():
    class Actions:
        def field(self, node, *, name, number: int, default=None, comments):
            return node.line, name, number, default, comments

        def import_(self, *, string):
            return string

    tree = PROTO.parse(TEXT)
    assert [node.transform(Actions()) for node in tree.find_all("field", "import")] == [
        '"a"',
        (3, "x", 1, None, ["// of them"]),
        (5, "y", 2, '"z"', []),
    ]


def test_actions_that_took_a_node_and_a_list_still_do():
    @dataclass
    class Wrapped:
        node: nestex.Node
        values: list

    number = PROTO.parse(TEXT).find("number")
    assert number.transform(number=Wrapped) == Wrapped(number, [])
    assert number.transform(number=lambda node, values, *, name=7: name) == 7
    assert number.transform(number=functools.partial(lambda node, values, base: int(node.text, base), base=2)) == 1


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (int | float, "1.5", 1.5),
        (Annotated[int, "a note"] | None, "7", 7),
        (Decimal, "0.1", Decimal("0.1")),
        (datetime.date, "2024-05-01", datetime.date(2024, 5, 1)),
        (bool, "false", False),
        (Literal["a", 2], "2", 2),
        (Type, "INT", Type.INT),
        (set[int], "3", {3}),
        (bytes, "a", b"a"),
    ],
)
@pytest.mark.parametrize("encode", [str, str.encode])
def test_conversions(kind, text, value, encode):
    made = nestex.compile(encode("(?<item>.+)")).parse(encode(text)).transform(NamedTuple("One", [("item", kind)]))
    assert (made.item, type(made.item)) == (value, type(value))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 1", "= one", "line 4, column 9: cannot read 'one' as int\n        x = one;\n            ^^^"),
        ("str y", "text y", "line 5, column 15: cannot read 'text' as Type\n"),
    ],
)
def test_a_conversion_that_fails_is_an_error_at_its_node(old, new, message):
    with pytest.raises(nestex.ParseError) as raised:
        PROTO.parse(TEXT.replace(old, new)).transform(field=Field)
    assert str(raised.value).startswith(message)
    assert not hasattr(raised.value, "__notes__")


@pytest.mark.parametrize(
    ("fields", "kind", "words"),
    [
        ([("nmae", str), ("number", int)], TypeError, "'nmae' of Wanted names no rule.*did you mean 'name'"),
        ([("default", str)], nestex.ParseError, "line 3, column 3: this field has no default"),
    ],
)
def test_fields_that_do_not_fit(fields, kind, words):
    with pytest.raises(kind, match=words):
        PROTO.parse(TEXT).transform(field=NamedTuple("Wanted", fields))


def test_a_missing_part_is_not_taken_from_further_down():
    pattern = nestex.compile(r"(?<f>f(?<head>\((?<arg>\w)?\))(?<body>\{(?<g>g(?&head))?\}))").rule("f")
    made = [pattern.parse(text).transform(f=lambda *, arg=None, body: arg) for text in ("f(a){g(b)}", "f(){g(b)}")]
    assert made == ["a", None]


def test_no_child_is_dropped_in_silence():
    with pytest.raises(nestex.ParseError, match="column 2: a second digit"):
        nestex.compile(r"(?<digit>\d)+").parse("12").transform(NamedTuple("One", [("digit", int)]))


def test_a_dataclass_that_refuses_its_values_is_blamed_on_the_node():
    @dataclass
    class Odd:
        number: int

        def __post_init__(self):
            if self.number % 2 == 0:
                raise ValueError("an even number")

    with pytest.raises(nestex.ParseError, match="line 5, column 15: an even number"):
        PROTO.parse(TEXT).transform(field=Odd)


@dataclass
class Nest:
    nest: "Nest | None"


def test_objects_and_parents_of_any_depth():
    depth = 5000
    tree = nestex.compile(r"(?<nest>\((?&nest)?\))").rule("nest").parse("(" * depth + ")" * depth)
    made, count = tree.transform(Nest), 0
    while made:
        made, count = made.nest, count + 1
    assert count == len(tree.find_all("nest")[-1].error("deep").rules) == depth


def test_an_action_that_reads_only_the_text_cannot_tell_that_no_node_was_made():
    def later(node, _):
        yield node.text

    words = nestex.compile(r"(?:(?<name>\w) ?)+").parse("a b")
    assert (words.transform(name=lambda node, _: node.text.upper()), words._kept) == (["A", "B"], [])
    for action, read in [
        (lambda node, _: lambda: node.text, lambda made: made()),
        (lambda node, _: (node.text, node), lambda made: made[1].text),
        (lambda node, _: locals(), lambda made: made["node"].text),
        (lambda *both: both, lambda made: made[0].text),
        (later, next),
    ]:
        assert list(map(read, words.transform(name=action))) == ["a", "b"]


def test_parents():
    tree = PROTO.parse(TEXT)
    assert tree.parent is None
    assert all(child.parent is node for node in tree.walk() for child in node)
    assert PROTO.rule("field").parse("a b = 1;")["name"].parent.parent is None
    number = tree.find("number")
    del tree
    gc.collect()
    assert number.error("odd").rules == ("message", "body", "entry", "field", "number")
    body = number.parent.parent.parent
    body.children = (number,)
    assert number.parent is body


def test_ends_and_lines():
    node = PROTO.parse(TEXT).find("field")
    assert (node.line, node.column, node.end_line, node.end_column) == (3, 3, 4, 11)
    matches = list(nestex.finditer(r"\w+", "a\n\nb c\nd"))
    places = [(1, 1), (3, 1), (3, 3), (4, 1)]
    assert [(found.line, found.column) for found in matches + matches[::-1]] == places + places[::-1]
    assert nestex.search(b"b", bytearray(b"a\n b")).line == pickle.loads(pickle.dumps(matches[1])).line - 1 == 2


def test_an_error_of_ones_own():
    error = PROTO.parse(TEXT).find("type").error("no such type")
    expected = "line 3, column 12: no such type\n      repeated int // of them\n               ^^^"
    assert str(error) == str(pickle.loads(pickle.dumps(error))) == expected


def test_finding_several_rules_and_a_misspelt_one():
    tree = PROTO.parse(TEXT)
    assert tree.find_all("name", "entry", "field") == [n for n in tree.walk() if n.name in ("name", "entry", "field")]
    for find in tree.find, tree.find_all, functools.partial(tree.find_all, "name"):
        with pytest.warns(UserWarning, match="'feild' names no rule.*did you mean 'field'") as caught:
            find("feild")
        assert caught[0].filename == __file__
