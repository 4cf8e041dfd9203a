"""Time nestex beside PyPI's `abnf` on URIs and email addresses: python benchmarks/abnf.py.

Both read the grammars that the package ships. `lead` is its time over nestex's, and `goal` the least lead wanted.
Warm is the best of three passes over the texts; cold is a new process that judges one.
Install nestex normally, so that its bytecode is cached. Reference: pip install abnf.
"""

import ast
import importlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.remove(str(Path(__file__).resolve().parent))  # or this file would be taken for the package

import nestex

JOBS = {
    "URI": (
        "rfc3986",
        "URI",
        [f"https://user@host{n}.example.org:8080/a/b%20c/{n}?q=1&r={n}#top" for n in range(100)]
        + [f"ldap://[2001:db8::{n:x}]/c=GB?one" for n in range(50)]
        + [f"http://example.org/a b/{n}" for n in range(50)],
    ),
    "email": (
        "rfc5322",
        "addr-spec",
        [f"first.last+{n}@mail{n}.example.org" for n in range(100)]
        + [f'"a {n}"(a comment)@[10.0.0.{n}]' for n in range(50)]
        + [f"first..last{n}@example.org" for n in range(50)],
    ),
}


def grammar_of(module):
    """The package holds a grammar as a list of strings, a rule in each."""
    nodes = ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8")))
    longest = max((node for node in nodes if isinstance(node, ast.List)), key=lambda node: len(node.elts))
    return "\n".join(ast.literal_eval(longest))


def best(job, *arguments):
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        job(*arguments)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def their_verdicts(rule, texts):
    from abnf import ParseError

    verdicts = []
    for text in texts:
        try:
            verdicts.append(bool(rule.parse_all(text)))
        except ParseError:
            verdicts.append(False)
    return verdicts


def our_verdicts(pattern, texts):
    return [bool(pattern.fullmatch(text)) for text in texts]


def in_a_new_process(code):
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def report(title, ours, theirs, goal):
    print(f"{title:12}{ours * 1000:10.2f}{theirs * 1000:10.2f}{theirs / ours:8.1f}{goal:6}")
    return theirs / ours >= goal


def main():
    print(f"{'':12}{'nestex ms':>10}{'abnf ms':>10}{'lead':>8}{'goal':>6}")
    met = []
    for title, (name, start, texts) in JOBS.items():
        module = importlib.import_module(f"abnf.grammars.{name}")
        source, rule = grammar_of(module), module.Rule(start)
        pattern = nestex.compile(source, flavor="abnf").rule(start)
        assert our_verdicts(pattern, texts) == their_verdicts(rule, texts)
        for _ in range(200):  # until it has reached its last stage
            our_verdicts(pattern, texts)
        met.append(report(f"{title}, warm", best(our_verdicts, pattern, texts), best(their_verdicts, rule, texts), 100))
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "grammar.abnf")).write_text(source, encoding="utf-8")
            ours = f"import nestex; nestex.load({str(path)!r}).rule({start!r}).validate({texts[0]!r})"
            theirs = f"from abnf.grammars.{name} import Rule; Rule({start!r}).parse_all({texts[0]!r})"
            met.append(report(f"{title}, cold", best(in_a_new_process, ours), best(in_a_new_process, theirs), 1))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
