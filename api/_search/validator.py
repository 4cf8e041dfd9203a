"""`Pattern.validator`: the verdict on a text that is given a chunk at a time."""

from typing import TYPE_CHECKING, AnyStr, Generic, Literal

from nestex._search.stream import Chunks
from nestex._subject import Text, check_limits
from nestex.runtime.sweep.following import Follower, LostError
from nestex.translator.plan import Goal
from nestex.translator.undecided import reach_of

if TYPE_CHECKING:
    from nestex._pattern import Pattern

Status = Literal["wrong", "unfinished", "complete"]


class Validator(Generic[AnyStr]):
    """Made by `Pattern.validator`. It reads each chunk once, however many there have been."""

    __module__ = "nestex"

    def __init__(self, pattern: "Pattern[AnyStr]", encoding: str, timeout: float | None, max_steps: int | None) -> None:
        check_limits(timeout, max_steps)
        self._pattern: Pattern[AnyStr] = pattern
        self._timeout: float | None = timeout
        self._max_steps: int | None = max_steps
        self._chunks: Chunks[AnyStr] = Chunks(pattern, encoding)
        self._window: AnyStr = pattern._empty  # the part that the follower still needs
        matcher = pattern._runner.matcher(Goal(whole=True))
        plan, reach = matcher.programs.plan, reach_of(matcher.programs.plan)
        self._follower: Follower | None = Follower(plan, matcher.settings.optimizations, matcher.binary)
        self._behind = None if plan.needs.read or reach.reads_origin else reach.behind  # characters that it needs
        self.status: Status = "unfinished"
        self.feed(pattern._empty)

    @property
    def text(self) -> AnyStr:
        """All that has been fed."""
        return self._chunks.joined()

    def feed(self, chunk: Text) -> Status:
        """Whether the text so far matches, may yet, or cannot. Bytes for a `str` pattern are decoded."""
        self._window += self._chunks.add(chunk)
        if self.status != "wrong":
            self.status = self._judged()
        return self.status

    def close(self) -> None:
        """The text has ended: return if it matches, and raise `ParseError` if not."""
        self._chunks.close()
        if self.status != "complete":
            self._pattern.validate(self.text, timeout=self._timeout, max_steps=self._max_steps)

    def _judged(self) -> Status:
        pattern, follower = self._pattern, self._follower
        if follower:
            self._follower = None  # a limit would leave it half way through a step
            try:
                goes_on, may_match = follower.standing(self._window, pattern._meter(self._timeout, self._max_steps))
            except LostError:
                return self._judged()
            self._follower = follower
            if self._behind is not None and (done := follower.pos - self._behind) > len(self._window) // 2:
                self._window, follower.pos = self._window[int(done) :], follower.pos - int(done)
            if not (may_match and follower.loose):
                return "complete" if may_match else "unfinished" if goes_on else "wrong"
        found = pattern.fullmatch(self.text, partial=True, timeout=self._timeout, max_steps=self._max_steps)
        if found and not found.partial:
            return "complete"
        return "unfinished" if found or (follower and goes_on) else "wrong"

    def __repr__(self) -> str:
        return f"<nestex.Validator: {self.status}>"
