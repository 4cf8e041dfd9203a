"""Indented files with mistakes put in at random, and how often the errors point at them.

`python tests/helpers/mistakes.py [FILES]` prints the rates, for the bundled grammars and for first drafts.
"""

import random
import re
import sys
from functools import cache

from drafts import DRAFTS

import nestex

WORDS = ["alpha", "beta", "item", "name", "size", "kind", "list", "node", "a(b", "x]y", "p}q"]
NAMES = WORDS[:8]
# Marks around each opener and closer, which no file holds.
OPENER, CLOSER, END = "\x01", "\x02", "\x03"

TOML_DRAFT = r"""(?x) (?: \s* (?: (?&comment) | (?&table) | (?&pair) ) [ \t]* (?&comment)? \n )* \s*
(?(DEFINE)
  (?<table>   \[ (?&key) \] | \[\[ (?&key) \]\] )
  (?<pair>    (?&key) [ \t]* = [ \t]* (?&value) )
  (?<key>     [\w-]+ (?: \. [\w-]+ )* )
  (?<value>   " [^"]* " | ' [^']* ' | true | false | -? \d+ (?: \. \d+ )? | (?&array) | (?&inline) )
  (?<array>   \[ \s* (?: (?&value) (?: \s* , \s* (?&value) )* ,? \s* )? \] )
  (?<inline>  \{ \s* (?: (?&pair) (?: \s* , \s* (?&pair) )* \s* )? \} )
  (?<comment> \# [^\n]*+ )
)"""
OWN_DRAFTS = {
    "toml_draft": TOML_DRAFT,
    "json_one_rule": r"""(?x) \s* ( "[^"]*" | -?[\d.]+ | true | false | null
        | \[ \s* (?: (?1) \s* (?: , \s* (?1) \s* )* )? \]
        | \{ \s* (?: "[^"]*" : \s* (?1) \s* (?: , \s* "[^"]*" : \s* (?1) \s* )* )? \} ) \s*""",
    "parens": r"""(?: \s* (\( (?: [^()"] | "[^"]*" | (?1) )* \)) )* \s*""".replace(" ", ""),
}


@cache
def grammar(name):
    drafts = {name: draft["pattern"] for name, draft in DRAFTS.items()} | OWN_DRAFTS
    return nestex.compile(drafts[name]) if name in drafts else nestex.formats.load(name)


def pair(opener, inside, closer):
    return f"{OPENER}{opener}{inside}{CLOSER}{closer}{END}"


def scalar(rng, null=True):
    return rng.choice([f'"{rng.choice(WORDS)}"', str(rng.randint(0, 999)), "-1.5", "true", "false", *["null"] * null])


def json_file(rng, depth=4, margin="\n", step=None):
    step = step or rng.choice(["  ", "    ", "\t"])
    if margin != "\n" and (not depth or rng.random() < 0.35):
        return scalar(rng)
    keyed, count = rng.random() < 0.6, rng.randint(1 + (margin == "\n"), 4)
    inline = margin != "\n" and rng.random() < 0.2
    items = [scalar(rng) if inline else json_file(rng, depth - 1, margin + step, step) for _ in range(count)]
    items = [f'"{rng.choice(NAMES)}": {item}' for item in items] if keyed else items
    inside = ", ".join(items) if inline else ",".join(margin + step + item for item in items) + margin
    return pair("{", inside, "}") if keyed else pair("[", inside, "]")


def xml_file(rng, depth=4, margin="\n"):
    name = rng.choice(["div", "div", "item", "p", "section"])
    if margin != "\n" and (not depth or rng.random() < 0.35):
        inside = rng.choice(WORDS)
    else:
        inside = "".join(margin + "  " + xml_file(rng, depth - 1, margin + "  ") for _ in range(rng.randint(1, 3)))
        inside += margin
    return pair(f"<{name}" + rng.choice(["", ' id="1"']) + ">", inside, f"</{name}>")


def form(rng, heaped, depth=4, margin="\n"):
    atom = rng.choice([*NAMES, "12", '"a(b"'])
    if margin != "\n" and (not depth or rng.random() < 0.35):
        return pair("(", f"{rng.choice(NAMES)} {atom}", ")") if rng.random() < 0.7 else atom
    items = [margin + "  " + form(rng, heaped, depth - 1, margin + "  ") for _ in range(rng.randint(1, 3))]
    return pair("(", rng.choice(NAMES) + "".join(items) + ("" if heaped else margin), ")")


def sexpr_file(rng):
    heaped = rng.random() < 0.5
    return "\n\n".join(form(rng, heaped) for _ in range(rng.randint(1, 3)))


def toml_file(rng, lines=60):
    def value():
        items = [scalar(rng, null=False) for _ in range(rng.randint(2, 4))]
        table = ", ".join(f"{name} = {item}" for name, item in zip(NAMES, items, strict=False))
        long = "[" + "".join(f"\n  {item}," for item in items) + "\n]"
        return rng.choice([*items[:1] * 5, f"[{', '.join(items)}]", f"{{ {table} }}", long])

    def line():
        name = rng.choice(NAMES)
        return rng.choice([f"\n[{name}.{rng.choice(NAMES)}]", f"# {name}", *[f"{name} = {value()}"] * 10])

    return "\n".join(line() for _ in range(lines))


def unmarked(marked):
    return re.sub("[\x01-\x03]", "", marked) + "\n"


def without_a_closer(rng, marked):
    """The text, and its opener's line. Of closers side by side, any one leaves the same text, so any may be named."""
    waiting, pairs = [], []
    for mark in re.finditer(f"{OPENER}|{CLOSER}.*?{END}", marked):
        if mark[0] == OPENER:
            waiting.append(marked.count("\n", 0, mark.start()) + 1)
        else:
            pairs.append((unmarked(marked[: mark.start()] + marked[mark.end() :]), waiting.pop()))
    text, _ = rng.choice(pairs)
    return text, {line for same, line in pairs if same == text}


def names_the_opener(name, make, seed):
    """Only the last line that the message names counts."""
    rng = random.Random(seed)
    text, lines = without_a_closer(rng, make(rng))
    error = grammar(name).errors(text, 1)[0]
    return (error.notes[-1] if error.notes else error).line in lines


def spoiled(rng, line):
    """The line with one local mistake outside its strings and comments, or unchanged."""
    code = re.sub(r'"[^"]*"|#.*', lambda found: "\0" * len(found[0]), line)
    kind = rng.choice(["lost", "doubled", "stray", "misspelt"])
    places = {"stray": r"(?<=[^\0])|(?=[^\0])", "misspelt": "true|false|null"}.get(kind, "[,:=]")
    if not (found := list(re.finditer(places, code))):
        return line
    start, end = rng.choice(found).span()
    old, at = line[start:end], rng.randrange(3)
    misspelt = rng.choice([old[:-1], old.title(), old[:at] + old[at + 1 : at + 2] + old[at:][:1] + old[at + 2 :]])
    new = {"lost": "", "doubled": old * 2, "stray": rng.choice("@$;x?!%&*~\\)\"'"), "misspelt": misspelt}[kind]
    return line[:start] + new + line[end:]


def with_mistakes(rng, pattern, text, count=3):
    """The text, and the lines of its mistakes. Each alone makes it invalid, and no two are within five lines."""
    lines, changes = text.split("\n"), {}
    while len(changes) < count:
        number = rng.randrange(len(lines) - 1)
        line = spoiled(rng, lines[number])
        distant = all(abs(number - other) > 5 for other in changes)
        if distant and not pattern.fullmatch("\n".join([*lines[:number], line, *lines[number + 1 :]])):
            changes[number] = line
    return "\n".join(changes.get(number, line) for number, line in enumerate(lines)), sorted(n + 1 for n in changes)


def long_enough(rng, make):
    while (text := unmarked(make(rng))).count("\n") < 40:
        pass
    return text


def finds_all_three(name, make, seed):
    rng = random.Random(seed)
    text, lines = with_mistakes(rng, grammar(name), long_enough(rng, make))
    found = [error.line for error in grammar(name).errors(text)]
    return len(found) == len(lines) and all(0 <= got - line <= 1 for got, line in zip(found, lines, strict=True))


OPENERS = {
    **dict.fromkeys(["json", "json_spaced", "json_one_rule"], json_file),
    **dict.fromkeys(["xml", "html"], xml_file),
    **dict.fromkeys(["sexpr", "edn", "parens"], sexpr_file),
}
SEVERAL = {
    **dict.fromkeys(["json", "json_spaced", "json_one_rule"], json_file),
    **dict.fromkeys(["toml", "toml_draft"], toml_file),
}

if __name__ == "__main__":
    files = int(sys.argv[1]) if sys.argv[1:] else 200
    for judge, makers in [(names_the_opener, OPENERS), (finds_all_three, SEVERAL)]:
        for name, make in makers.items():
            print(judge.__name__, name, sum(judge(name, make, seed) for seed in range(files)), "of", files, flush=True)
