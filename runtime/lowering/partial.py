"""Lowering of the places where a partial match may run out of text."""

from nestex.grammar.characters.charset import CharSet
from nestex.grammar.characters.folding import Folding, unfold_table
from nestex.runtime import program as i
from nestex.runtime.lowering.assembler import POSITION, held
from nestex.runtime.lowering.context import Context
from nestex.runtime.lowering.groups import referred
from nestex.runtime.program import Source, Value
from nestex.translator import plan as p
from nestex.translator.partial import UNEVEN

_END = Value(Source.END)


def ran_out(code: Context, expr: p.RanOut) -> None:
    failure = short = code.failure()
    if reference := expr.reference:
        # Shorten the span, a character at a time, until the text has it.
        span = referred(code, reference)
        if reference.folding and reference.folding in UNEVEN:
            code.emit(i.Set(code.register("group end"), held(span + 1), undoable=False))
            with code.aside() as short:
                _within_folding(code, reference.folding, span + 1, failure)
        shorter = code.here()
        code.emit(i.Branch(held(span), "==", held(span + 1), failure))
        code.emit(i.Set(span + 1, held(span + 1, -1), undoable=False))
        with code.aside() as again:
            code.emit(i.Jump(shorter, counted=True))
        code.emit(i.Choice(again), i.Same(span, reference.folding, False))
    code.emit(i.Branch(_END, "!=", POSITION, short), i.Halt(i.Outcome.MATCH))


def _within_folding(code: Context, folding: Folding, compared: int, failure: int) -> None:
    """Succeed if the text ends inside the folding of one of the group's characters, as `s` does in that of `ß`.

    The two agree up to the position and the register `compared`. From there one is always ahead by part of a folding,
    which the other owes. Each such debt is a state, in which the side that owes it reads one character.
    """
    sources = unfold_table(folding)
    long = [text for text in sources if len(text) > 1]
    cursors = {False: code.register("group cursor"), True: code.register("text cursor")}  # by whether it is the text's
    states = [("", False), ("", True)]
    labels = {state: code.label() for state in states}
    with code.aside() as ended:
        code.emit(i.Halt(i.Outcome.MATCH))
    code.emit(i.Choice(labels["", True]))
    for owed, in_text in states:  # the list grows meanwhile
        cases = [
            (sources.get(owed[:n]) or CharSet.of(owed[:n] * (n == 1)), (owed[n:], in_text)) for n in range(1, len(owed))
        ]
        cases += [
            (sources[text], (text[len(owed) :], not in_text)) for text in long if text.startswith(owed) and text != owed
        ]
        for _, state in cases:
            if state not in labels:
                states.append(state)
                labels[state] = code.label()
        code.place(labels[owed, in_text])
        if not owed:
            code.emit(i.Set(cursors[False], held(compared), False), i.Set(cursors[True], POSITION, False))
        code.emit(i.Jump(reading := code.label(), counted=True))
        code.place(reading)
        code.emit(i.Seek(held(cursors[in_text])), i.Set(cursors[in_text], Value(Source.POSITION, 1), False))
        limit, outcome = (_END, ended) if in_text else (held(code.register("group end")), failure)
        code.emit(i.Branch(limit, "==", POSITION, outcome))
        code.switch([(chars, labels[state]) for chars, state in cases], failure)
