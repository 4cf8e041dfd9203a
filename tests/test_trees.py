import copy
import pickle

import lark
import pytest

import nestex

SUM = r"""(?x)(?(DEFINE)
    (?<sum>    (?&_term) (?: \+ (?&_term) )* )
    (?<_term>  (?&number) | \( (?&sum) \) )
    (?<number> \d+ )
)"""


def outline(node):
    return (node.name, *map(outline, node)) if len(node) else (node.name, node.text)


@pytest.fixture
def tree(backend):
    return nestex.compile(SUM, backend=backend).rule("sum").parse("1+(20+3)")


def test_hidden_rules_leave_their_children(tree):
    assert outline(tree) == ("sum", ("number", "1"), ("sum", ("number", "20"), ("number", "3")))


@pytest.mark.parametrize("flavor", ["pcre2", "pcre", "ruby", "onig", "jgsoft"])
def test_every_flavor_gives_the_same_tree(backend, flavor):
    pattern = nestex.compile(r"(?<list>\[(?:(?<bad>\w)!|(?<item>\w)|\g<list>)*\])", flavor=flavor, backend=backend)
    assert outline(pattern.search("-[a[b]]").tree) == ("0", ("list", ("item", "a"), ("list", ("item", "b"))))


def test_a_called_group_without_a_name_is_named_by_its_number(backend):
    assert outline(nestex.match(r"(a)(b)(?2)<(?R)?>", "abb<abb<>>", backend=backend).tree) == (
        ("0", ("2", "b"), ("2", "b"), ("0", ("2", "b"), ("2", "b")))
    )


def test_empty_groups_keep_their_nesting(backend):
    assert outline(nestex.match("(?<a>)(?<b>(?<c>))", "", backend=backend).tree) == ("0", ("a", ""), ("b", ("c", "")))


def test_a_hidden_start_rule_is_still_the_root():
    assert outline(nestex.compile(SUM).rule("_term").parse("7")) == ("_term", ("number", "7"))


def test_definitions_alone_ask_for_a_rule():
    for method in nestex.compile(SUM).parse, nestex.compile(SUM).validate:
        with pytest.raises(nestex.PatternError, match=r"only definitions.*sum, _term, number"):
            method("1")


def test_finding_nodes(tree):
    assert (tree["sum"]["number"].text, tree[1].span, tree.get("nope")) == ("20", (3, 7), None)
    assert "sum" in tree and "_term" not in tree
    assert [node.name for node in tree.walk()] == ["sum", "number", "sum", "number", "number"]
    assert [node.text for node in tree.find_all("number")] == ["1", "20", "3"]
    assert (tree.find("number").start, tree.find("nope")) == (0, None)
    with pytest.raises(KeyError, match="its children: number, sum"):
        tree["nope"]


def test_transform(tree):
    class Evaluate:
        def number(self, node, values):
            return int(node.text)

        def sum(self, node, values):
            return sum(values)

    assert tree.transform(Evaluate()) == 24
    assert tree.transform({"number": lambda node, _: int(node.text)}, sum=lambda _, values: max(values)) == 20
    assert tree.transform() == ["1", ["20", "3"]]


def test_other_forms(tree):
    assert str(tree["sum"]) == "sum 3..7\n  number 3..5 '20'\n  number 6..7 '3'"
    assert tree[0].to_dict() == {"name": "number", "start": 0, "end": 1, "text": "1", "children": []}
    assert tree.to_dict()["children"][1]["children"][1]["text"] == "3"
    assert tree[1].to_lark() == lark.Tree("sum", [lark.Tree("number", ["20"]), lark.Tree("number", ["3"])])


def test_trees_are_equal_by_shape_place_and_text():
    parse = nestex.compile(SUM).rule("sum").parse
    assert parse("1+2") == parse("1+2") != parse("1+3")
    assert len({parse("1+2"), parse("1+2"), parse("(1)")}) == 2


def test_a_tree_100000_deep(backend):
    depth = 100_000
    parse = nestex.compile(SUM, backend=backend).rule("sum").parse
    tree = parse("(" * depth + "1" + ")" * depth)
    assert str(tree).count("\n") == depth + 1
    assert tree == pickle.loads(pickle.dumps(tree)) == copy.deepcopy(tree)
    assert tree.transform(sum=lambda _, values: values[0] + 1, number=lambda *_: 0) == depth + 1
    assert tree.to_dict()["end"] == tree.to_lark().meta.end_pos == 2 * depth + 1
