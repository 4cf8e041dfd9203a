"""The examples in the tables of docs/syntax.md. test_docs.py runs the code blocks of every page."""

import re

import pytest
from folders import ROOT

import nestex

PAGE = (ROOT / "docs" / "syntax.md").read_text(encoding="utf-8")
ROWS = [re.split(r"(?<!\\)\|", line)[3:-1] for line in PAGE.splitlines() if line.startswith("| `")]
EXAMPLES = [[cell.strip()[1:-1].replace(r"\|", "|") for cell in row] for row in ROWS]


def test_the_tables_are_found():
    assert len(EXAMPLES) > 40


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example[0])
def test_each_example_matches_the_text_beside_it(example):
    source, text, flavor = [*example, "pcre2"][:3]
    assert nestex.fullmatch(source, text, flavor=flavor)
