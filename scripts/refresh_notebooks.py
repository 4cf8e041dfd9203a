"""Runs the notebooks and stores their static views in them.

Run it when tests/test_notebooks.py says that they are stale. It needs the `test` extra.
"""

import re
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
_STYLE = re.compile(r"<style>[^<]*</style>")
# A notebook that is not yet trusted runs no script, and no widget is there to hide a static view by its random name.
_IDLE = re.compile(r'<script>.*?</script>| class="nx-[0-9a-f]{32}"|<style class="nx-before">.*?</style>', re.S)


def refreshed(path: Path, kernel: str = "python3") -> Any:
    """The notebook as it should be stored: run, and without what differs from one run or machine to the next."""
    notebook = nbformat.read(path, as_version=4)
    metadata, styles = dict(notebook.metadata), set[str]()

    def first_copy(style: re.Match[str]) -> str:
        """Every view carries the same styles, and one copy serves the whole page."""
        known = style[0] in styles
        styles.add(style[0])
        return "" if known else style[0]

    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    NotebookClient(notebook, kernel_name=kernel, timeout=180, startup_timeout=180, **options).execute()
    notebook.metadata = metadata
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if output.output_type == "error":
            output.traceback = [f"{output.ename}: {output.evalue}"]
        elif html := output.get("data", {}).get("text/html"):
            summary = output.data.get("text/plain", "").partition("\n")[0]
            output.data, output.metadata = (
                {"text/html": _STYLE.sub(first_copy, _IDLE.sub("", html)), "text/plain": summary},
                {},
            )
    for cell in (cell for cell in notebook.cells if "outputs" in cell):
        cell.outputs = [output for output in cell.outputs if _shows(output.get("data", {}))]
    return notebook


def _shows(data: dict[str, str]) -> bool:
    return "application/vnd.jupyter.widget-view+json" not in data and data.get("text/html") != ""


if __name__ == "__main__":
    for stored in sorted(FOLDER.glob("*.ipynb")):
        nbformat.write(refreshed(stored), stored)
        print(f"{stored.name}: {stored.stat().st_size:,} bytes")
