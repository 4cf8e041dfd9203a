import copy
import gc
import pickle
import random
import warnings
import weakref

import lark
import pytest
from random_patterns import random_pattern, random_subject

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
    assert (tree.find("number").start, tree[0].find("sum")) == (0, None)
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


def test_a_node_is_made_when_it_is_asked_for_and_only_once(tree):
    assert not tree._tree.made
    numbers = tree.find_all("number")
    assert len(tree._tree.made) == 3
    assert tree[0] is numbers[0] is tree.find("number") and tree[1][1] is numbers[2] is tree[1].find_all("number")[1]
    assert type(tree.children) is tuple and tree.children is tree.children


def test_assigned_children_count_everywhere(tree):
    other = nestex.compile(SUM).rule("sum").parse("700")
    tree.find_all("sum")[1].children = (other[0], tree[1][1])
    assert [node.text for node in tree.find_all("number")] == ["1", "700", "3"]
    assert tree.transform(number=lambda node, _: int(node.text), sum=lambda _, values: sum(values)) == 704
    assert tree.transform() == ["1", ["700", "3"]]
    assert tree.to_dict()["children"][1]["children"][0]["text"] == "700"


def test_an_assigned_name_or_place_counts_everywhere(tree):
    untouched = copy.deepcopy(tree)
    last = tree.find_all("number")[-1]
    last.name, last.end = "closing", last.end + 1
    del last
    assert tree.find("closing").text == "3)" and len(tree.find_all("number")) == 2
    assert tree.transform(closing=lambda *_: None)[1][1] is None
    assert tree != untouched and tree == pickle.loads(pickle.dumps(tree))
    assert tree.to_lark().children[1].children[1].data == "closing"


def test_a_tree_can_be_pruned_during_a_walk():
    tree, seen = nestex.compile(SUM).rule("sum").parse("1+(2+(3+4)+5)+(6+7)+8"), []
    for node in tree.walk():
        seen.append(node.text)
        if node.text in ("3+4", "6+7"):
            node.children = node.children[1:]
    assert seen[1:] == ["1", "2+(3+4)+5", "2", "3+4", "4", "5", "6+7", "7", "8"]


def test_rewrite_follows_an_assigned_tree(tree):
    tree[1].children = tree[1].children[1:]
    assert tree.rewrite(number="n") == tree.text.replace("1", "n").replace("3", "n")


def test_nodes_can_be_told_apart_by_id(tree):
    seen = []
    tree.transform(number=lambda node, _: seen.append(id(node)))
    assert seen == [id(node) for node in tree.walk() if node.name == "number"]


def test_a_tree_is_freed_without_the_collector():
    tree = nestex.compile(SUM).rule("sum").parse("1+(2+3)")
    assert tree[1].find_all("number") and list(tree.walk()) and tree.transform(sum=lambda *_: 1)
    logged = weakref.ref(tree._tree)
    gc.disable()
    try:
        del tree
        assert logged() is None
    finally:
        gc.enable()


@pytest.mark.filterwarnings("ignore:.*names no rule")
def test_reading_the_log_agrees_with_following_children():
    def parents_first(node):
        return [node, *(below for child in node.children for below in parents_first(child))]

    def folded(node):
        values = list(map(folded, node))
        if node.name == "g1":
            return node.span, values
        return node.text if not values else values[0] if len(values) == 1 else values

    rng, nodes = random.Random(3), 0
    while nodes < 1500:
        pattern = random_pattern(rng, ["pcre2", "ruby", "dotnet"], exotic=True)
        try:
            trees = [m.tree for _ in range(5) for m in pattern.finditer(random_subject(rng)[:8], max_steps=2000)]
        except nestex.MatchError:
            continue
        for tree in filter(len, trees):
            assert pickle.loads(pickle.dumps(tree)) == tree
            for node in parents_first(tree):
                below, nodes = parents_first(node), nodes + 1
                assert list(map(id, node.walk())) == list(map(id, below))
                assert [id(n) for n in node.find_all("g1")] == [id(n) for n in below if n.name == "g1"]
                assert node.find("g2") is next((n for n in below if n.name == "g2"), None)
                assert node.transform({"g1": lambda n, values: (n.span, values)}) == folded(node)


def test_walking_a_wide_tree():
    tree = nestex.compile(SUM).rule("sum").parse("(" + "+".join(map(str, range(700))) + ")+7")
    assert [node.text for node in tree[0].walk()][1:] == list(map(str, range(700)))


@pytest.mark.parametrize("encode", [str, str.encode, lambda text: memoryview(text.encode())])
def test_lines_and_columns_count_from_1(encode):
    source = r"<(?:(?<word>\w+)|\s)*>"
    pattern = nestex.compile(source if encode is str else source.encode())
    tree = pattern.search(encode("\n-\n  <a\r\nb c\n\n d>")).tree
    assert [(node.line, node.column) for node in tree.walk()] == [(3, 3), (3, 4), (4, 1), (4, 3), (6, 2)]
    assert pickle.loads(pickle.dumps(tree[3])).line == 6


def test_rewrite(tree):
    assert tree.rewrite() == tree.text
    assert tree.rewrite(number=lambda node, text: str(2 * int(text))) == "2+(40+6)"
    assert tree.rewrite(number="n", sum=lambda node, text: f"[{text}]") == "[n+([n+n])]"
    assert tree[1].rewrite({"number": ""}) == "+"
    assert nestex.match(rb"(?<a>.)-", b"x-").tree.rewrite(a=lambda _, text: text.upper()) == b"X-"
    with pytest.raises(TypeError, match="must be str, not int"):
        tree.rewrite(number=lambda *_: 1)


def test_rewrite_leaves_what_a_lookaround_saw_outside_or_twice():
    tree = nestex.match(r"(?=(?<w>\w+))(?<w>\w+) (?=(?<w>\w+))", "ab cd", nestex.NOFLAG, flavor="perl").tree
    assert tree.rewrite(w=lambda _, text: text.upper()) == "AB "


@pytest.mark.parametrize("method", ["transform", "rewrite"])
def test_an_exception_in_an_action_says_where(method):
    tree = nestex.compile(r"(?:(?<number>\w+)|\s)*").parse("1\n2 x3 4")
    with pytest.raises(ValueError) as raised:
        getattr(tree, method)(number=lambda node, _: str(int(node.text)))
    assert raised.value.__notes__ == ["in the action for number at line 2, column 3: 'x3'"]


@pytest.mark.parametrize("method", ["transform", "rewrite"])
@pytest.mark.parametrize(
    ("keyword", "words"),
    [("numbr", "did you mean 'number'"), ("zzz", "the rules are: number, sum"), ("_term", "has no nodes")],
)
def test_a_keyword_that_names_no_rule_gets_a_warning(tree, method, keyword, words):
    for node in tree, pickle.loads(pickle.dumps(tree)):
        with pytest.warns(UserWarning, match=f"'{keyword}' names no rule.*{words}") as caught:
            getattr(node, method)(**{keyword: lambda *_: ""})
        assert caught[0].filename == __file__


def test_a_rule_that_this_text_does_not_use_gets_no_warning(tree):
    with warnings.catch_warnings(action="error"):
        for leaf in tree[0], pickle.loads(pickle.dumps(tree[0])):
            assert leaf.transform({"other": None}, sum=lambda *_: 0) == "1"
