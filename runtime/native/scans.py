"""IR for runs of characters. A vector is read only where all its lanes lie before the end of the subject."""

from nestex.grammar.characters.charset import CharSet
from nestex.runtime.native.finding import finder
from nestex.runtime.native.ir import Function, Operand
from nestex.runtime.native.sets import Sets, lowest_bit
from nestex.runtime.program import Find, Run

_SHORT = 8  # a run no longer than this is not worth a vector
_SPACE = CharSet.of(" \t\r\n\f\v")


class Scans:
    def __init__(self, sets: Sets, inline: bool) -> None:
        self.sets, self.inline = sets, inline

    def run(self, f: Function, run: Run, cursor: str, instruction: int) -> None:
        """Move the variable `cursor` past the run. Its first vector is in line, for most runs end within it."""
        sets, chars, start = self.sets, run.chars & self.sets.storable, f.load(cursor)
        if run.backward:
            limit = "0" if run.max is None else f.higher(0, f.add(start, -run.max))
        else:
            limit = "%end" if run.max is None else f.lower("%end", f.add(start, run.max))
        if chars == sets.storable or not chars:
            f.store(cursor, limit if chars else start)
            return
        done, rest = f.label(), f.label()
        part = (
            sets.vector_part(chars) if self.inline and not run.backward and (run.max or _SHORT + 1) > _SHORT else None
        )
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
        if (key := (chars, run.backward)) not in sets.functions:
            sets.functions[key] = self._scanner(f"scan{len(sets.functions)}", *key)
        _call(f, sets.functions[key], cursor, limit, instruction)
        f.enter(done)

    def find(self, f: Function, find: Find, cursor: str, instruction: int) -> None:
        functions = self.sets.functions
        if find not in functions:
            functions[find] = finder(f"find{len(functions)}", self.sets, find.sets)
        _call(f, functions[find], cursor, "%end", instruction)

    def _scanner(self, name: str, chars: CharSet, backward: bool) -> Function:
        """A function that gives the end of a run of any length, or -1 to abort."""
        f = Function(name, "%s", "%text", "%from", "%limit", "%instruction", private=True)
        sets, cursor = self.sets, f.variable("%from")
        part = None if backward else sets.vector_part(chars)
        f.enter("again")
        if part:
            at = f.load(cursor)
            f.leave_if(f.compare(following := f.add(at, sets.lanes), "sgt", "%limit"), "scalar")
            stops = sets.stops(f, at, part)
            f.leave_if(f.compare(stops, "ne", 0), "stopped")
            f.store(cursor, following)
            f.tick("%instruction", sets.lanes // 16, cursor)
            f.jump("again")
            f.begin("stopped")
            f.store(cursor, f.add(at, lowest_bit(f, stops)))
            f.jump("done" if part == chars else "scalar")
        else:
            f.jump("scalar")
        # Up to 16 characters, one at a time: a step's worth.
        f.begin("scalar")
        at = f.load(cursor)
        pause = f.higher("%limit", f.add(at, -16)) if backward else f.lower("%limit", f.add(at, 16))
        f.enter("next")
        at = f.load(cursor)
        f.leave_if(f.compare(at, "eq", pause), "paused")
        f.leave_unless(sets.test(f, sets.read(f, f.add(at, -1 if backward else 0)), chars), "done")
        f.store(cursor, f.add(at, -1 if backward else 1))
        f.jump("next")
        f.begin("paused")
        f.leave_if(f.compare(pause, "eq", "%limit"), "done")
        f.tick("%instruction", 1, cursor)
        f.jump("again")
        f.begin("done")
        f.do(f"ret i64 {f.load(cursor)}")
        f.begin("abort")
        f.give(-1)
        return f


def _call(f: Function, scan: Function, cursor: str, limit: Operand, instruction: int) -> None:
    at = f.call(scan.name, "%s", "%text", f.load(cursor), limit, instruction)
    f.leave_if(f.compare(at, "slt", 0), "abort", rare=True)
    f.store(cursor, at)
