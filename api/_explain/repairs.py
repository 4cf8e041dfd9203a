"""Finds one mistake after another, by going on from the best repair of each."""

from collections.abc import Iterator

from nestex._explain.diagnosis import error_at
from nestex._explain.explainer import Runs
from nestex._explain.mending import Mending
from nestex._explain.shortening import Spliced
from nestex.grammar.errors import ParseError
from nestex.grammar.excerpt import as_str


def mistakes(runs: Runs, original: str | bytes) -> Iterator[ParseError]:
    """They end at the end of the text, or at a mistake that no repair gets past."""
    current, last = Spliced(as_str(original)), -1
    while (pos := runs.furthest(current.text)) is not None and current.origin(pos) > last:
        failures = runs.failures(current.text, pos)
        yield (error := error_at(runs, original, pos, failures, current if last >= 0 else None))
        last, runs.meter.on_limit = current.origin(pos), None  # from here on, places are not in the user's text
        if pos + len(error.found or "") >= len(current.text):
            return
        (mending := Mending(runs, current, pos, failures, as_str(error.found or ""))).search()
        if not (repair := mending.repairs[0] if mending.repairs else mending.larger()):
            return
        current = mending.short.edited(repair.edit)
