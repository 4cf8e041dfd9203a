"""Runs each notebook, and checks that it shows what its prose promises and that its stored outputs are current."""

import runpy

import pytest
from folders import ROOT
from notebook_tools import KERNEL, jupyter_environment
from prerequisites import require

PROMISES = {
    "1-tour": ["['(a, g(b))', '(d)']", "'(b)'", "anchor", "\n19\n", "4 of 5 examples passed"],
    "2-nested-data": [
        """['"id"', '"tags"', '"b"']""",
        """'{"note": "a } in a string"}']""",
        "expected 'i'",
        "(0, 40000)",
        "by the indentation",
        "the part around line 55,006",
    ],
    "3-flavors": ["reenter", "calls are atomic", "captures made in a call are kept", "match='abba'", "4 of 4 examples"],
    "4-backtracking": ["LimitError", "exponential-ambiguity", "The answer: None", "ParseError", "With the fix: None"],
    "5-combinators-and-peg": ["from nestex.combinators import", "'0xff'", "<-", "UnsupportedError"],
    "6-a-tested-grammar": [
        "found '@'",
        "no valid example reaches the rule string",
        "coverage 100%",
        "7 of 7",
    ],
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    require("nbclient", "ipykernel", "anywidget", "railroad")
    import nbformat

    for name, value in jupyter_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    notebook = runpy.run_path(ROOT / "scripts" / "refresh_notebooks.py")["refreshed"](path, KERNEL)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]

    shown = []
    for cell in cells:
        # A view that raises does not fail its cell: it only leaves an error among the outputs.
        errors = [output.ename for output in cell.outputs if output.output_type == "error"]
        assert errors == (["ParseError"] if "raises-exception" in cell.metadata.get("tags", []) else []), cell.source
        for output in cell.outputs:
            assert output.get("name") != "stderr", output.text
            data = output.get("data", {})
            shown += output.get("text", ""), data.get("text/plain", ""), data.get("text/html", "")
    assert [promise for promise in PROMISES[path.stem] if promise not in "\n".join(shown)] == []

    stored = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    stale = [cell.source for cell, old in zip(cells, stored, strict=True) if cell.outputs != old.outputs]
    assert stale == [], "run: python scripts/refresh_notebooks.py"
    assert path.stat().st_size < 150_000
