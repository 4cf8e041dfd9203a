"""Left recursion and precedence, against a general parser, Python's own, and the grammar's derivations."""

import ast
import random
from itertools import product

import lark
import pytest
from effort import effort

import nestex

CALCULATOR = r"""(*GRAMMAR) (?&exp)
(?(DEFINE)
  (?<exp> (?<call>    (?&exp) \( (?: (?&exp) (?: , (?&exp) )* )? \) )
        | (?<power>   (?&exp) \^ (?&exp) (*RIGHT) )
        | (?<minus>   - (?&exp) )
        | (?<product> (?&exp) (?<op>[*/]) (?&exp) )
        | (?<sum>     (?&exp) (?<op>[+-]) (?&exp) )
        | (?&exp) ~ (?&exp) (*SAME)
        | (?&exp) (?: < (?&exp) )+
        | (?&exp) !
        | (?&exp) BETWEEN (?&exp) AND (?&exp)
        | (?&exp) AND (?&exp)
        | (?&exp) OR (?&exp)
        | if (?&exp) then (?&exp) (?: else (?&exp) )?
        | \( (?&exp) \) | (?&name) | (?&number) ) )
(?(TOKENS) (?<name> (?! (*KEYWORD) ) [a-z] \w* ) (?<number> [0-9]+ ) (?<_skip> \s ) )
"""


def bracketed(pattern, text, rule="exp"):
    def bracket(node, inner):
        return inner if inner.isalnum() else f"[{inner}]"

    def shown(node):
        parts, at = [], node.start
        for child in node.children:
            parts += text[at : child.start], shown(child)
            at = child.end
        inner = "".join([*parts, text[at : node.end]])
        return bracket(node, inner) if node.name == rule else inner

    return shown(pattern.parse(text))


@pytest.mark.parametrize(
    "expected",
    [
        *("[[8-2]-1]", "[2^[3^4]]", "[[-[a^b]]*c]", "[2 ^ [-x]]", "[a * [-b]]", "[[a^[-b]]*c]", "[[[a+b]~c]-d]"),
        *("[[x BETWEEN 1 AND 2] AND y]", "[x BETWEEN [a OR b] AND c]", "[[[a+b]!]*c]", "[-[[f(x)](y)]]"),
        *("[x BETWEEN [a BETWEEN b AND c] AND d]", "[[a < [b+1] < c] OR [d < e]]", "[a + [if b then [c OR d]]]"),
        "[if a then [if b then c else d]]",
    ],
)
def test_precedence_chooses_the_tree(expected):
    assert bracketed(nestex.compile(CALCULATOR), expected.replace("[", "").replace("]", "")) == expected


@pytest.mark.parametrize(
    "source",
    [
        r"(*GRAMMAR) (?<exp> (?&exp) - \d | \d )",
        r"(*GRAMMAR) (?<exp> (?&exp) - (?&exp) | \d )",
        r"(*GRAMMAR) (?&exp) (?(DEFINE) (?<exp> (?&sum) | \d ) (?<sum> (?&exp) - (?&exp) ) )",
        r"(*GRAMMAR) (?&exp) (?(DEFINE) (?<exp> (?&_a) \d | \d ) (?<_a> (?&exp) - ) )",
        r"(*GRAMMAR) (?&exp) (?(DEFINE) (?<exp> x? (?&exp) - \d | \d ) )",
        r"(*GRAMMAR) (?&exp) (?(TOKENS) (?<exp> (?&exp) - \d | \d ) )",
    ],
)
def test_nodes_nest_to_the_left(source):
    pattern = nestex.compile(source)
    assert bracketed(pattern, "8-2-1") == "[[8-2]-1]"
    assert pattern.search("x: 8-2-1-").group() == "8-2-1"
    assert pattern.rule("exp").parse("8-2-1").text == "8-2-1"
    assert [text for text in pattern.fullmatch("8-2-1").captures("exp") if "-" in text] == ["8-2", "8-2-1"]


def test_the_whole_pattern_may_be_left_recursive():
    tree = nestex.compile(r"(?R) - \d | \d", flavor="nestex").parse("8-2-1")
    assert [node.text for node in tree.walk()] == ["8-2-1", "8-2", "8"]


def test_groups_around_operands_have_nodes():
    pattern = nestex.compile(r"""(*GRAMMAR) (?&e) (?(TOKENS) (?<_skip> \s ))
        (?(DEFINE) (?<e> (?<sum> (?<left> (?&e) ) (?<tail> \+ (?<right> (?&e) ) ) ) | \d ) )""")
    found = pattern.fullmatch(" 1 + 2 + 3 ")
    assert [found.captures(name) for name in ("left", "right", "tail", "sum")] == [
        ["1", "1 + 2"],
        ["2", "3"],
        ["+ 2", "+ 3"],
        ["1 + 2", "1 + 2 + 3"],
    ]


def test_a_long_chain_takes_steps_in_proportion():
    tree = nestex.compile(CALCULATOR).parse("a-" * 50_000 + "b", max_steps=50_000 * 200)
    assert [node.end for node in tree.find_all("sum")[:2]] == [100_001, 99_999]


PYTHON = r"""(*GRAMMAR) (?&e) (?(TOKENS) (?<_skip> \s ) ) (?(DEFINE) (?<e>
    (?<Attribute> (?&e) \. [a-c] ) | (?<Subscript> (?&e) \[ (?&e) \] (*SAME) )
  | (?<BinOp> (?&e) \*\* (?&e) (*RIGHT) ) | (?<UnaryOp> [-+~] (?&e) ) | (?<BinOp> (?&e) (?: // | [*/%@] ) (?&e) )
  | (?<BinOp> (?&e) [-+] (?&e) ) | (?<BinOp> (?&e) (?: << | >> ) (?&e) ) | (?<BinOp> (?&e) & (?&e) )
  | (?<BinOp> (?&e) \^ (?&e) ) | (?<BinOp> (?&e) \| (?&e) ) | (?<Compare> (?&e) (?: (?: < | == | in ) (?&e) )+ )
  | (?<UnaryOp> not (?&e) ) | (?<BoolOp> (?&e) (?: and (?&e) )+ ) | (?<BoolOp> (?&e) (?: or (?&e) )+ )
  | (?<IfExp> (?&e) if (?&e) else (?&e) (*RIGHT) ) | (?<Lambda> lambda : (?&e) ) | \( (?&e) \) | (?<Name> [a-c] ) ) )
"""
INFIX = ["**", "*", "//", "%", "@", "+", "-", "<<", "&", "^", "|", "<", "==", "in", "and", "or"]


def expression(rng, depth):
    if not depth:
        return rng.choice("abc")
    forms = [f"{{}} {rng.choice(INFIX)} {{}}"] * 8 + ["-{}", "~{}", "not {}", "({})", "{}.a", "{}[{}]", "lambda: {}"]
    return rng.choice([*forms, "{} if {} else {}"]).format(*(expression(rng, rng.randrange(depth)) for _ in range(3)))


def test_pythons_operators_have_the_shape_that_python_gives():
    pattern, rng, compared = nestex.compile(PYTHON), random.Random(1), 0
    for _ in range(effort(400, 20_000)):
        text = expression(rng, 6)
        try:
            nodes = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.expr)]
        except SyntaxError:
            continue
        theirs = sorted((type(node).__name__, node.col_offset, node.end_col_offset) for node in nodes)
        assert sorted((n.name, *n.span) for n in pattern.parse(text).walk() if n.name[0].isupper()) == theirs, text
        compared += 1
    assert compared > 200


def random_rules(rng):
    names = "ABCD"[: rng.randint(1, 4)]

    def option():
        items = [rng.choice(names * 2 + "xy" * len(names)) for _ in range(rng.choice([0, 1, 1, 2, 2, 3, 3]))]
        items[:1] = rng.choice([items[:1], [rng.choice(names)]])
        return [item + rng.choice(["", "", "", "", "", "", "?", "*"]) for item in items]

    return {
        name: [*rng.sample([option(), option(), [rng.choice("xy")]], rng.randint(1, 3)), option()] for name in names
    }


def spelled(rules, rule, call, letter, between=" | "):
    def item(one):
        return (call if one[0].isupper() else letter).format(one[0], one[0].lower()) + one[1:]

    bodies = {name: between.join(" ".join(map(item, option)) for option in options) for name, options in rules.items()}
    return "\n".join(rule.format(name, name.lower(), body) for name, body in bodies.items())


def is_derivation(node, rules, text):
    """Whether each node's children and letters spell an option of its rule. One that is empty may have no node."""
    parts, at = [], node.start
    for child in node.children:
        assert at <= child.start <= child.end <= node.end
        parts += text[at : child.start], child.name * bool(child.text)
        at = child.end
    assert node.text == node.text.strip()
    letters = "".join([*parts, text[at : node.end]]).replace(" ", "")
    options = ("".join(f"(?:{one}){'?' * one[0].isupper()}" for one in option) for option in rules[node.name])
    return nestex.fullmatch("|".join(options), letters) and all(is_derivation(c, rules, text) for c in node.children)


@pytest.mark.parametrize("seed", range(effort(40, 600)))
def test_verdicts_are_earleys_and_trees_are_derivations(seed):
    rules = random_rules(random.Random(seed))
    source = "(*GRAMMAR) (?&A) (?(DEFINE)" + spelled(rules, "(?<{0}> {2} )", "(?&{0})", "(?:{0})") + ")"
    gap = " " * (seed % 2)
    source += r"(?(TOKENS) (?<_skip> \s ) (?<_word> _ ) )" * (seed % 2)
    try:
        pattern = nestex.compile(source, backend="python")
    except nestex.PatternError as error:
        assert "can never end" in error.message
        return
    earley = lark.Lark(spelled(rules, "{1}: {2}", "{1}", '"{0}"'), start="a", lexer="dynamic", ambiguity="forest")
    for letters in (letters for length in range(5) for letters in product("xy", repeat=length)):
        try:
            expected = bool(earley.parse("".join(letters)) or True)
        except lark.UnexpectedInput:
            expected = False
        text = gap + gap.join(letters) + gap
        assert bool(pattern.fullmatch(text)) == expected, (source, text)
        if expected:
            assert is_derivation(pattern.parse(text)[0], rules, text), (source, text)
