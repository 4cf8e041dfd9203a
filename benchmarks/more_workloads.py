"""Further grammars and kinds of text, written as people write them, to keep the optimizer general."""

import json
import random
import re

from workloads import JSON, TAGS, Workload, build

import nestex

LOOSE_JSON = r"""(?x)(?(DEFINE)
  (?<number>  -? (?= [1-9]|0(?!\d) ) \d+ (\.\d+)? ([eE] [+-]? \d+)? )
  (?<boolean> true | false | null )
  (?<string>  " ([^"\\]+ | \\ ["\\bfnrt/] | \\ u [0-9a-f]{4} )* " )
  (?<array>   \[ (?: (?&json) (?: , (?&json) )* )? \s* \] )
  (?<pair>    \s* (?&string) \s* : (?&json) )
  (?<object>  \{ (?: (?&pair) (?: , (?&pair) )* )? \s* \} )
  (?<json>    \s* (?: (?&number) | (?&boolean) | (?&string) | (?&array) | (?&object) ) \s* )
)\A(?&json)\z"""

PROGRAM = r"""(?x)\A(?:(?&s)(?&statement))*(?&s)\z
(?(DEFINE)
  (?<s>         (?: \s | /\*.*?\*/ | //[^\n]*\n )* )
  (?<statement> if (?&s) \( (?&expr) \) (?&s) (?&block) (?: (?&s) else (?&s) (?&block) )?
              | while (?&s) \( (?&expr) \) (?&s) (?&block) | return \b (?&expr) ; | (?&name) (?&s) = (?&expr) ; )
  (?<block>     \{ (?: (?&s) (?&statement) )* (?&s) \} )
  (?<expr>      (?&s) (?&term) (?&s) (?: (?: <= | < | == | [-+*] ) (?&s) (?&term) (?&s) )* )
  (?<term>      (?&name) \( (?&expr) \) | (?&name) | \d+ | \( (?&expr) \) )
  (?<name>      [A-Za-z_]\w* )
)"""

CSV = r"""(?x)\A(?:(?&field)(?:,(?&field))*\n)*\z(?(DEFINE)(?<field> "(?:[^"]|"")*" | [^,"\n]* ))"""
CALLS = r"\b([a-z]+)(\((?:[^()]|(?2))*\))"


def build_more(size: int = 1_000_000, seed: int = 1) -> dict[str, Workload]:
    rng, base = random.Random(seed), build(size, seed)
    document, markup = base["json"].subjects[0], base["tags"].subjects[0]

    def word() -> str:
        return "".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=rng.randint(3, 9)))

    def fill(make) -> str:
        parts, room = [], size
        while room > 0:
            parts.append(make())
            room -= len(parts[-1])
        return "".join(parts)

    def expression(depth: int = 0) -> str:
        if depth > 2 or rng.random() < 0.45:
            return rng.choice([word(), str(rng.randint(0, 999))])
        left, right = expression(depth + 1), expression(depth + 1)
        return rng.choice([f"{left} {rng.choice(['<', '<=', '==', '+', '*'])} {right}", f"{word()}({left})"])

    def statement(depth: int = 0) -> str:
        indent, kind = "    " * depth, rng.random()
        if depth < 3 and kind < 0.25:
            body = "".join(statement(depth + 1) for _ in range(rng.randint(1, 4)))
            return f"{indent}{rng.choice(['if', 'while'])} ({expression()}) {{\n{body}{indent}}}\n"
        comment = rng.choice(["", "", "", f" // {word()} {word()}", f" /* {word()} */"])
        return f"{indent}{'return' if kind > 0.9 else word() + ' ='} {expression()};{comment}\n"

    def field() -> str:
        return rng.choice([word(), str(rng.randint(0, 10**6)), "", f'"{word()}, ""{word()}"""'])

    def sexpr(depth: int = 0) -> str:
        if depth > 4 or rng.random() < 0.55:
            return rng.choice([word(), word(), str(rng.randint(0, 999)), f'"{word()} {word()}"'])
        return f"({' '.join(sexpr(depth + 1) for _ in range(rng.randint(0, 5)))})"

    def table() -> str:
        values = [f'"{word()} {word()}"', str(rng.randint(0, 9999)), "true", "1.5", "2024-05-27", f'[1, "{word()}"]']
        return f"[{word()}.{word()}]\n" + "".join(f"{word()} = {rng.choice(values)}\n" for _ in range(6))

    indented = json.dumps(json.loads(build(size * 2 // 5, seed)["json"].subjects[0]), indent=4)
    program = fill(statement)
    unique_attributes = re.sub(r' [a-z]+="', lambda found: f'{found[0][:-2]}{found.start()}="', markup)

    def line_of_code() -> str:
        rare = rng.choice([f"if isinstance({word()}, ({word()}, {word()})):", f"struct {word()} {{ {word()} {{ }} }};"])
        return (rare if rng.random() < 0.01 else f"    {word()} = {word()}({word()}, {word()}) is not {word()}") + "\n"

    def element() -> str:
        name = word()
        return f"<{name}>{word()}</{name.upper() if rng.random() < 0.5 else name}>"

    code = fill(line_of_code)
    return {
        "rare-call": Workload(r"isinstance(\((?:[^()]|(?1))*\))", [code], scan=True),
        "rare-struct": Workload(r"struct\s+\w+\s*(\{(?:[^{}]|(?1))*\})", [code], scan=True),
        "caseless": Workload(r"(?i)\A(?:<(\w+)>[^<]*</\1>)*\z", [fill(element)]),
        "misses": Workload(r"\d+-\d+", [word() for _ in range(size // 7)] + ["12-34"]),
        "json-indent": Workload(JSON, [indented]),
        "json-loose": Workload(LOOSE_JSON, [document]),
        "tags-plain": Workload(re.sub(r"([+*])\+", r"\1", TAGS), [markup]),
        "program": Workload(PROGRAM, [program]),
        "calls": Workload(CALLS, [program], scan=True),
        "csv": Workload(CSV, [fill(lambda: ",".join(field() for _ in range(6)) + "\n")]),
        "sexpr": Workload(nestex.formats.source("sexpr"), [fill(lambda: sexpr() + "\n")]),
        "toml": Workload(nestex.formats.source("toml"), [fill(table)]),
        "xml": Workload(nestex.formats.source("xml"), [unique_attributes]),
    }
