"""Writes a whole translation: its structure, and the calls, backreferences and conditions in it."""

from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, PatternLimitError
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Allows, Branches, Calls
from nestex.grammar.walk import Walk, run
from nestex.tools.translate.respell import recursion
from nestex.tools.translate.respell.checks import check
from nestex.tools.translate.respell.groups import Slot
from nestex.tools.translate.respell.job import Job
from nestex.tools.translate.respell.output import Later
from nestex.tools.translate.respell.sizes import fitted
from nestex.tools.translate.respell.structure import Structure
from nestex.translator import graph as g
from nestex.translator.build.builder import build_graph
from nestex.translator.build.sets import folding_of


def respell(job: Job) -> str:
    check(job)
    writer = _Writer(job)
    writer.pattern()
    text, origin = writer.out.finish()
    try:
        graph = build_graph(text, 0, job.target)
    except PatternLimitError:
        raise
    except PatternError as error:
        job.refuse(f"this: {error.message}", None if error.pos is None else origin(error.pos), error.hint)
    return fitted(job, text, graph, origin)


class _Writer(Structure):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.reentered, self.endless = recursion.reentered_calls(job), recursion.endless_calls(job)
        self.seeming_left = recursion.seeming_left_calls(job)
        self.expanding: set[int] = set()

    def pattern(self) -> None:
        body = self.job.regex.body
        self.out.write("(*NO_START_OPT)" * ("NO_START_OPT" in self.job.regex.settings and self.job.has("SETTING")))
        self.out.write("(*NO_AUTO_POSSESS)" * recursion.ends_in_open_repeat(self.job))
        if letters := self.out.flags(body.mode):
            self.out.write(f"(?{letters})")
        run(self._options(body))
        if self.readings.calls_differ and self.job.graph.groups:
            self.job.notes[f"groups may hold something else: {self.job.contrast('captures')}"] = None
        if self.readings.skips_differ:
            self.job.notes["groups may hold something else: Perl unsets a group that is repeated zero times"] = None

    def _referring(self, node: s.Conditional | s.Call | s.Backref) -> Walk[None]:
        match node:
            case s.Conditional():
                yield from self._conditional(node)
            case s.Call():
                yield from self._call(node)
            case s.Backref():
                self._backref(node)

    # References

    def _test(self, slot: Slot, by_name: bool, level: int | None = None) -> Later:
        return lambda _: self.groups.test(slot, by_name, level)

    def _backref(self, node: s.Backref) -> None:
        job, out = self.job, self.out
        by_name, level = isinstance(node.reference.target, str), self.readings.levels.get(node.span)
        readers = job.references.get(node.span)
        if not readers:
            out.write("(?!)")
            return
        if level is not None and len(readers[0].groups) > 1:
            job.refuse("a reference by level to several groups", node.span)
        if folding_of(node.mode) != folding_of(out.mode):
            job.notes["a backreference ignores case by the target's own rules, which differ outside ASCII"] = None
        out.write("(?>" * (len(readers) > 1))
        for index, reader in enumerate(readers):
            *others, last = (slot for group in reader.groups for slot in self.groups.holders(group, node.span))
            out.write("|" * bool(index))
            for slot in others:
                out.write(self._test(slot, by_name), self._reference(slot, by_name, level), "|")
            out.write(self._reference(last, by_name, level), ")" * len(others))
        out.write(")" * (len(readers) > 1))

    def _conditional(self, node: s.Conditional) -> Walk[None]:
        job, out, test = self.job, self.out, node.test
        if isinstance(test, s.Test) and test.kind is s.TestKind.DEFINE:
            yield from self._definitions(node)
            return
        built = job.built(g.Conditional, node)
        condition = built.test if isinstance(built, g.Conditional) else None
        yes, *others = node.body.options
        by_name = isinstance(test, s.Test) and bool(test.reference and isinstance(test.reference.target, str))
        if isinstance(built, g.Conditional) and isinstance(condition, g.IsSet):
            slots = [slot for group in condition.groups for slot in self.groups.holders(group, test.span)]
            if self.groups.all_named and not all(slot.number for slot in slots):
                job.refuse("a condition on a named group that comes later", test.span)
            tests = [self._test(slot, by_name, self.readings.levels.get(test.span)) for slot in slots]
            yield from self._branch(tests, yes, others, fails=isinstance(built.no, g.Choice) and not others)
        elif isinstance(condition, g.InCall):
            yield from self._branch(self._recursion_tests(condition), yes, others)
        elif isinstance(test, s.Group) and test.kind in s.LOOKAROUNDS and not job.source.conditions_consume:
            native = job.has("IF_LOOK")
            if test.negated and not job.read.isdisjoint(job.captured(test)):
                job.refuse("a negative condition with a group that is referred to", test.span)
            out.write("(?" if native else "(?:")
            yield self._group(test)
            yield from self._sequence(yes)
            out.write("|")
            if not native:
                yield from self._copy(self._group(test, negated=not test.negated), test)
            yield from self._rest(others)
            out.write(")")
        elif isinstance(test, s.Test) and (condition is None or not any(map(job.analysis.longest, condition.children))):
            holds = isinstance(condition, g.Look) and not condition.negated
            out.write("(?:" if holds else "(?:(?!)")
            yield from self._sequence(yes)
            out.write("|(?!)" if holds else "|")
            yield from self._rest(others)
            out.write(")")
        else:
            job.refuse("a condition that is a pattern", test.span, "write it as a lookahead")

    def _branch(self, tests: list[Later], yes: s.Sequence, others: list[s.Sequence], fails: bool = False) -> Walk[None]:
        out = self.out
        if len(tests) == 1:
            out.write(tests[0])
        elif self.job.has("IF_LOOK"):
            out.write("(?(?=", *(part for test in tests for part in (test, "|")), "(?!)", ")" * (len(tests) + 1))
        else:
            self.job.refuse("a condition on several groups", out.span)
        # Oniguruma takes a conditional with empty options for an assertion.
        out.write("(?:)" * (not yes.items and self.job.target.conditions_consume))
        start = len(out.parts)
        yield from self._sequence(yes)
        # Without a bar of its own, the conditional may take those of a group, or of a class that folds to several.
        grouped = Mode.CASELESS in yes.mode or any("(?:" in part for part in out.parts[start:] if isinstance(part, str))
        borrows = grouped and self.job.target.branches is not Branches.AS_WRITTEN
        out.write("|(?!)" if fails else "|" * bool(others or borrows))
        yield from self._rest(others)
        out.write(")")

    def _rest(self, options: list[s.Sequence]) -> Walk[None]:
        self.out.write("(?:" * (len(options) > 1))
        for index, option in enumerate(options):
            self.out.write("|" * bool(index))
            yield from self._sequence(option)
        self.out.write(")" * (len(options) > 1))

    def _recursion_tests(self, test: g.InCall) -> list[Later]:
        job = self.job
        if not job.has("IF_IN_CALL") or (0 in test.groups and Allows.MISSING_CONDITIONS not in job.target.allows):
            job.refuse("this condition on being inside a call", test.span)

        def inside(slot: Slot | None) -> Later:
            return lambda _: f"(?(R{slot.number if slot else ''})"

        return [inside(self.groups.callee(group)) for group in test.groups] or [inside(None)]

    # Calls

    def _call(self, node: s.Call) -> Walk[None]:
        job, out, call = self.job, self.out, self.job.built(g.Call, node)
        number, by_name = job.table.callee(node), isinstance(node.reference.target, str)
        atomic, only_atomic = isinstance(call, g.Call) and call.atomic, job.target.calls is Calls.ATOMIC
        if node.span in self.reentered and number in job.analysis.recursive:
            hint = "if its first match is the only one wanted, put the call in an atomic group: (?>…)"
            job.refuse("this call: the match may have to backtrack into it, and its calls are atomic", node.span, hint)
        if node.span in self.reentered or (node.span in self.seeming_left and number not in self.expanding):
            if job.tests_calls or (isinstance(call, g.Call) and call.keeps and number in job.read):
                job.refuse("this call, which would have to be written out in a pattern that can tell", node.span)
            out.write("(?>" * atomic)
            yield from self._expand(number)
            out.write(")" * atomic)
            return
        slot = self.groups.callee(number)
        returned = call.returns if isinstance(call, g.Call) and job.has("CALL_RETURNING") else ()
        slots = [holder for group in returned for holder in self.groups.holders(group, node.span)]

        def spelled(_: str) -> str:
            text = self.groups.call(slot, by_name)
            return f"{text[:-1]}({','.join(str(holder.number) for holder in slots)}))" if slots else text

        opening = "(?>" if atomic and not only_atomic else "(?:" * (node.span in self.endless)
        out.write(opening, spelled, "|(?!)." * (node.span in self.endless), opening and ")")

    def _expand(self, number: int) -> Walk[None]:
        """Writes a group out in place of a call to it."""
        body, outer = self.job.table.first[number].body if number else self.job.regex.body, self.out.mode
        self.expanding.add(number)
        yield from self._copy(self._enclosed(f"(?{self.out.flags(body.mode)}:", body), body)
        self.expanding.remove(number)
        self.out.mode = outer
