"""IR for runs of characters. A vector is read only where all its lanes lie before the end of the subject."""

from functools import partial

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.runtime.native.finding import first_place
from nestex.runtime.native.ir import Function, Operand
from nestex.runtime.native.machine import scan, scanner
from nestex.runtime.native.sets import Sets, lowest_bit
from nestex.runtime.program import FIND_STRETCH, RUN_STRETCH, Find, Run

_SHORT = 8  # a run no longer than this is not worth a vector
_ONE_BY_ONE = 16  # characters, before a vector is tried again
_SPACE = CharSet.of(" \t\r\n\f\v")


class Scans:
    def __init__(self, sets: Sets, inline: bool) -> None:
        self.sets, self.inline = sets, inline

    def run(self, f: Function, run: Run, instruction: int) -> None:
        """Move past the run. Its first vector is in line, for most runs end within it."""
        sets, chars, cursor, start = self.sets, run.chars & self.sets.storable, "%pos", f.load("%pos")
        if run.backward:
            limit = "0" if run.max is None else f.higher(0, f.add(start, -run.max))
        else:
            limit = "%end" if run.max is None else f.lower("%end", f.add(start, run.max))
        if run.chars >= ANY or not chars:
            f.store(cursor, limit if chars else start)
            return
        done, rest = f.label(), f.label()
        is_long = not run.backward and (run.max or _SHORT + 1) > _SHORT and chars != sets.storable
        part = sets.vector_part(chars) if self.inline and is_long else None
        if part:
            # White space mostly comes in ones or not at all, and a predicted branch is quicker than a vector.
            for _ in range(2 if part <= _SPACE else 0):
                at = f.load(cursor)
                f.leave_if(f.compare(at, "sge", limit), done, rare=True)
                f.leave_unless(sets.test(f, sets.read(f, at), chars), done)
                f.store(cursor, f.add(at, 1))
            at = f.load(cursor)
            f.leave_if(f.compare(f.add(at, sets.lanes), "sgt", limit), rest, rare=True)
            stops = sets.stops(f, at, part)
            f.leave_if(f.compare(stops, "eq", 0), rest, rare=True)
            f.store(cursor, at := f.add(at, lowest_bit(f, stops)))
            if part == chars:
                f.jump(done)
            else:
                f.branch(f.compare(sets.read(f, at), "ugt", 0x7F), rest, done, rare=True)
        else:
            f.jump(rest)
        f.begin(rest)
        f.store(cursor, start)  # what a scan costs depends on all of its length

        def make(name: str) -> Function:
            return scanner(name, RUN_STRETCH, run.backward, partial(self._past, chars, run.backward))

        scan(f, sets.function((chars, run.backward), make), limit, instruction)
        f.enter(done)

    def find(self, f: Function, find: Find, instruction: int) -> None:
        def make(name: str) -> Function:
            return scanner(name, FIND_STRETCH, False, partial(first_place, self.sets, find.sets))

        scan(f, self.sets.function(find, make), "%end", instruction)

    def _past(self, chars: CharSet, backward: bool, f: Function, cursor: str, stop: str) -> None:
        sets = self.sets
        if chars == sets.storable:
            f.store(cursor, stop)
            return
        part = None if backward else sets.vector_part(chars)
        with f.loop() as done:
            pause: Operand = stop
            if part:
                with f.loop() as scalar:
                    f.leave_if(f.compare(following := f.add(at := f.load(cursor), sets.lanes), "sgt", stop), scalar)
                    stops = sets.stops(f, at, part)
                    with f.diverting(f.compare(stops, "ne", 0), done if part == chars else scalar):
                        f.store(cursor, f.add(at, lowest_bit(f, stops)))
                    f.store(cursor, following)
                pause = f.lower(stop, f.add(f.load(cursor), _ONE_BY_ONE))
            with f.loop() as paused:
                f.leave_if(f.compare(at := f.load(cursor), "eq", pause), paused)
                f.leave_unless(sets.test(f, sets.read(f, f.add(at, -backward)), chars), done)
                f.store(cursor, f.add(at, -1 if backward else 1))
            f.leave_if(f.compare(pause, "eq", stop), done)
