"""`Pattern.stream`: the matches of a text that is given a chunk at a time."""

import codecs
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, AnyStr, Generic

from nestex._match import Match
from nestex._search.cursor import Cursor
from nestex._subject import Text, Window, check_limits, readable, whole
from nestex.grammar.excerpt import as_str
from nestex.runtime.program import END, RECORD, START

if TYPE_CHECKING:
    from nestex._search.methods import Matching

_SHORT = 1024  # characters of an unfinished match that are read again after every chunk
_GUESSES = 32  # times over that a longer one may be read because it seemed to have ended


class Chunks(Generic[AnyStr]):
    """The pieces of a text, as a pattern reads them."""

    def __init__(self, pattern: "Matching[AnyStr]", encoding: str) -> None:
        self._binary, self._decoder = pattern._binary, codecs.getincrementaldecoder(encoding)()
        self._empty: AnyStr = pattern._empty
        self.pieces: list[AnyStr] = []
        self.closed = False

    def add(self, chunk: Text) -> AnyStr:
        if self.closed:
            raise ValueError("this stream is closed")
        text: AnyStr
        if self._binary or isinstance(chunk, str):
            text = whole(readable(chunk, self._binary))
            if text and self._decoder.getstate()[0]:
                raise ValueError("the bytes before this str end inside a character")
        else:
            text = self._decoder.decode(whole(readable(chunk, binary=True)))  # type: ignore[assignment]
        self.pieces.append(text)
        return text

    def close(self) -> None:
        """Raises if the bytes end inside a character."""
        self._decoder.decode(b"", final=True)
        self.closed = True

    def joined(self) -> AnyStr:
        self.pieces = [self._empty.join(self.pieces)]
        return self.pieces[0]


class Stream(Generic[AnyStr]):
    """Made by `Pattern.stream`. However the text is cut, the matches are those of `finditer` on all of it."""

    __module__ = "nestex"

    def __init__(
        self, pattern: "Matching[AnyStr]", encoding: str, timeout: float | None, max_steps: int | None
    ) -> None:
        check_limits(timeout, max_steps)
        self._pattern: Matching[AnyStr] = pattern
        self._cursor, self._window = Cursor(pattern, timeout, max_steps), Window(pattern._empty)
        self._chunks: Chunks[AnyStr] = Chunks(pattern, encoding)  # since the last search
        self._unread = self._depth = self._guessed = 0
        self._closed = False

    @property
    def pending(self) -> AnyStr:
        """The text from `pos` on, in which a match may be unfinished."""
        text: AnyStr = self._window.text[self._cursor.origin :] + self._chunks.joined()
        return text

    @property
    def pos(self) -> int:
        """The offset of `pending` in the whole text."""
        return self._window.offset + self._cursor.origin

    def feed(self, chunk: Text) -> list[Match[AnyStr]]:
        """The matches that no further text can change. Bytes for a `str` pattern are decoded."""
        text = self._chunks.add(chunk)
        self._unread += len(text)
        return self._search(final=False) if not text or self._is_due(text) else []

    def close(self) -> list[Match[AnyStr]]:
        """The text has ended: the rest of the matches."""
        if self._closed:
            return []
        self._chunks.close()
        found = self._search(final=True)
        self._closed, self._cursor.origin = True, len(self._window.text)
        return found

    def _is_due(self, text: AnyStr) -> bool:
        """A search reads an unfinished match from its start, so doing that after every chunk would be quadratic."""
        held = len(self._window.text) - self._cursor.origin
        if held <= _SHORT or 4 * self._unread >= held:
            return True
        closer, self._depth = self._pattern._unending.reach.closer, self._depth + _depth(text)
        if self._depth > 0 or self._guessed > _GUESSES * held or not any(ord(c) in closer for c in {*as_str(text)}):
            return False
        self._guessed += held
        return True

    def _search(self, final: bool) -> list[Match[AnyStr]]:
        cursor, before = self._cursor, self.pos
        done = cursor.needed
        window = self._window = self._window.moved(done, self._chunks.pieces)
        cursor.origin, self._chunks.pieces, self._unread = cursor.origin - done, [], 0
        place = cursor.origin, cursor.mode
        try:
            with window.placing_limits():
                found = [_placed(match, window) for match in cursor.matches(window.text, final)]
        except BaseException:
            cursor.origin, cursor.mode = place  # so that no match is lost
            raise
        self._guessed *= self.pos == before
        self._depth = _depth(self.pending) if len(window.text) - cursor.origin > _SHORT else 0
        return found

    def __repr__(self) -> str:
        return f"<nestex.Stream at {self.pos}, {'closed' if self._closed else f'{len(self.pending)} pending'}>"


def _depth(text: str | bytes) -> int:
    plain = as_str(text)
    return sum(map(plain.count, "([{")) - sum(map(plain.count, ")]}"))


class StreamMatch(Match[Any]):
    """Its offsets are those of the whole text, and its `string` is the `Window` in which it was found."""

    __slots__ = ("_local",)
    _local: Match[Any]

    def _logged(self) -> Sequence[int]:
        if not hasattr(self, "_log"):
            self._log = log = array("q", self._local._logged())
            for word in START, END:
                log[word::RECORD] = array("q", _moved(log[word::RECORD], self.string.offset))
        return self._log

    def __reduce__(self) -> tuple[Any, ...]:
        return _placed, (self._local, self.string)

    def _repr_html_(self) -> None:
        """The view needs the whole text."""


def _moved(positions: Sequence[int], offset: int) -> list[int]:
    return [at + offset if at >= 0 else at for at in positions]


def _placed(local: Match[Any], window: Window) -> Match[Any]:
    """Stored pickles name this function."""
    groups, last, offset = local.re.groups, local._spans[-1], window.offset
    found = StreamMatch()
    found._spans = (*_moved(local._spans[: 2 * groups + 2], offset), last if last <= groups else -1)
    found.re, found.string, found._local, found._how = local.re, window, local, local._how
    found._pos, found._endpos, found._origin = 0, len(window), local._origin + offset
    return found
