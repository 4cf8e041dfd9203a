"""What runs a pattern now. A stage is entered once the work so far, with what lies ahead, would repay its cost."""

from collections.abc import Callable
from enum import IntEnum
from math import inf
from typing import Literal, NamedTuple, Protocol, get_args

from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.request import Report, Spans, Subject
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

Backend = Literal["auto", "python", "native", "plain"]  # the last is `auto` with no cure for ambiguity
BACKENDS = get_args(Backend)


class Settings(NamedTuple):
    """How a pattern is run. Nothing here changes an answer."""

    backend: Backend = "auto"
    max_memory: int = DEFAULT_MEMORY
    optimizations: Optimization = EVERY_OPTIMIZATION


class Stage(IntEnum):
    """The last three run one program and count the same steps, so no outcome tells them apart."""

    PLAIN = 0  # the plan as it was written, in Python
    PYTHON = 1
    INTERPRETED = 2
    COMPILED = 3


class Engine(Protocol):
    def run(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None: ...


# What it costs to enter a stage, in steps of the one before.
_OPTIMIZING, _OPTIMIZING_AT_MOST = 100, 200_000  # the first is for each node
_LOADING = 40_000
_COMPILING = 150_000  # for each instruction
_PYTHON_STEPS_A_SECOND, _INSTRUCTIONS_A_SECOND = 1_000_000, 500
_PREPARING = 0.1  # of a timeout, that a call may lose to a slow stage or to LLVM
# A small program compiles in a moment, so for one that is called again and again that much work is enough.
_SMALL, _HABIT = 500, 200_000
_AT_ONCE = 3_000  # instructions that `backend="native"` compiles before the first match
_LARGEST = 100_000  # beyond this, compiling takes too much time and memory


class Work(NamedTuple):
    """What is known of a program and its use. `size` is called only if a native stage is due."""

    earlier: int  # steps of the calls that are over
    ahead: int  # those that this run is expected to take
    length: int  # of its text
    nodes: int  # of the plain plan, or 0 if that is to be skipped
    size: Callable[[], int]  # instructions
    habitual: bool  # whether earlier calls suggest later ones
    is_compiled: bool


def choose(settings: Settings, meter: Meter, work: Work) -> Stage:
    if settings.backend == "python":
        return Stage.PYTHON
    steps, patience = work.earlier + work.ahead, _PREPARING * (inf if meter.timeout is None else meter.timeout)
    # Each stage needs a different number of bytes for a match, and that must not show under a tight cap.
    is_tight = settings.max_memory < DEFAULT_MEMORY
    may_compile = not is_tight or meter.max_steps is None
    if work.is_compiled and may_compile:
        return Stage.COMPILED
    if settings.backend != "native" and not is_tight and steps < patience * _PYTHON_STEPS_A_SECOND:
        if meter.max_steps is None and steps + 4 * work.length < min(_OPTIMIZING * work.nodes, _OPTIMIZING_AT_MOST):
            return Stage.PLAIN
        if steps < _LOADING:
            return Stage.PYTHON
    size = work.size()
    repaid = steps > _COMPILING * size or (work.habitual and size <= _SMALL and work.earlier > _HABIT)
    wanted = (repaid and may_compile) or (settings.backend == "native" and size <= _AT_ONCE)
    return Stage.COMPILED if wanted and size <= min(_LARGEST, patience * _INSTRUCTIONS_A_SECOND) else Stage.INTERPRETED


def speed(settings: Settings, meter: Meter, stage: Stage) -> int:
    """See `Meter.speed`. Under `max_steps` it must not depend on the stage, and a small budget needs early sweeps."""
    if settings.backend == "python" or (meter.max_steps is None and stage <= Stage.PYTHON):
        return 1
    return 80 if meter.max_steps is None else min(80, 1 + meter.max_steps // 250_000)
