"""The keyword that a word was meant to be."""

from collections.abc import Iterable
from difflib import get_close_matches

from nestex._explain.explainer import Runs
from nestex._explain.wording import WORD, literal_of
from nestex.runtime.request import Failure

_LOOK_BACK = 80  # characters


def nearest(word: str, literals: Iterable[str]) -> str | None:
    """Differences of case count for nothing."""
    keywords = {
        literal.lower(): literal for literal in map(str.strip, literals) if len(literal) > 1 and WORD.search(literal)
    }
    close = get_close_matches(word.lower(), keywords, 1, 0.66) if len(word) > 1 else []
    return keywords[close[0]] if close and keywords[close[0]] != word else None


def meant(runs: Runs, text: str, pos: int, found: str, failures: list[Failure]) -> tuple[str, str] | None:
    """The misspelt word and its keyword. It is the word found, or one just before that was taken for a name."""
    if keyword := nearest(found, (literal_of(failure, text) for failure in failures)):
        return found, keyword
    first = max(text.rfind("\n", 0, pos) + 1, pos - _LOOK_BACK)
    words = [word for word in WORD.finditer(text, first, pos + len(found)) if word.start() < pos]
    for word in words[:-3:-1]:
        start, end = word.span()
        if end <= pos and not nearest(word[0], runs.explainer.wording.literals):
            continue
        keyword = nearest(word[0], (literal_of(failure, text) for failure in runs.failures(text[:start], start)))
        if keyword:
            mended = text[:start] + keyword + text[end : pos + 2 * _LOOK_BACK]
            if runs.reach(mended, len(mended))[0] - len(keyword) + len(word[0]) >= max(pos + len(found), end):
                return word[0], keyword
    return None
