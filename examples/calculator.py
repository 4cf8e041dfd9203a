"""An interpreter for the language of calculator.re.

Usage: python examples/calculator.py 'let f(n) = if n < 2 then 1 else n * f(n - 1); print f(10);'
"""

import operator
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nestex

GRAMMAR = nestex.load(Path(__file__).with_name("calculator.re"))
SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def value(node: nestex.Node, names: dict[str, Any]) -> Any:
    match node.name, node.children:
        case "exp", [inner]:
            return value(inner, names)
        case "number", _:
            return float(node.text) if "." in node.text else int(node.text)
        case "name", _ if node.text in names:
            return names[node.text]
        case "minus", [operand]:
            return -value(operand, names)
        case "sum" | "product", [left, sign, right]:
            return SIGNS[sign.text](value(left, names), value(right, names))
        case "power", [left, right]:
            return value(left, names) ** value(right, names)
        case "less", [left, right]:
            return int(value(left, names) < value(right, names))
        case "choice", [test, yes, no]:
            return value(yes if value(test, names) else no, names)
        case "call", [function, *arguments]:
            return value(function, names)(*(value(argument, names) for argument in arguments))
    raise NameError(f"line {node.line}, column {node.column}: {node.text} is not defined")


def function(parameters: nestex.Node, body: nestex.Node, names: dict[str, Any]) -> Any:
    own = [name.text for name in parameters]
    return lambda *arguments: value(body, names | dict(zip(own, arguments, strict=True)))


def run(program: str) -> Iterator[Any]:
    """The values that the program prints."""
    names: dict[str, Any] = {}
    for (statement,) in GRAMMAR.parse(program):
        if statement.name == "print":
            yield value(statement["exp"], names)
        elif "parameters" in statement:
            names[statement["name"].text] = function(statement["parameters"], statement["exp"], names)
        else:
            names[statement["name"].text] = value(statement["exp"], names)


if __name__ == "__main__":
    try:
        for printed in run(" ".join(sys.argv[1:]) or sys.stdin.read()):
            print(printed)
    except (nestex.ParseError, NameError, ArithmeticError, TypeError, ValueError) as error:
        sys.exit(str(error))
