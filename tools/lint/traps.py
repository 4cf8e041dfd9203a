"""What a grammar with tokens is likely to say other than it means. Each finding has a witness that was run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations
from random import Random

from nestex.grammar.characters.classes import ASCII_CLASSES
from nestex.grammar.errors import Span
from nestex.tools.generate.sentences import Sentences, Style
from nestex.tools.lint.finding import NO_FIX, Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.routes import NEVER, Routes, along, substituted
from nestex.tools.trial import FULLMATCH, Trial, Verdict, plain, spaced
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr
from nestex.translator.plan import items_of

_MOST_STEPS = 20_000  # for one sentence
_MOST_SAMPLES = 8
_MOST_WORDS = 40  # keywords that are tried after a number


class Traps:
    def __init__(self, written: Inspection) -> None:
        self.written, self.graph = written, written.graph
        self.tokens = [expr for expr in written.routes if isinstance(expr, g.Token)]
        self.plain = plain(self.graph)
        self.run = Trial(self.plain, FULLMATCH, written.binary)
        # Sentences come from the rules as written, with a space before each token.
        gap = g.Text(" " * (spaced(self.plain).rules != self.plain.rules))

        def apart(old: Expr, new: Expr) -> Expr:
            if isinstance(old, g.Call) and old.group in self.samples:
                return g.Sequence((gap, g.Text(self.samples[old.group])) if gap.text else (new,))
            return g.Sequence((gap, new)) if gap.text and isinstance(old, g.Token) else new

        tokens = (rule for rule in self.graph.rules.values() if rule.token and rule.body in written.routes)
        self.samples = {rule.group: text for rule in tokens if (text := self._sample(rule))}
        self.copies: dict[Expr, Expr] = {}
        analysis = Analysis(self.graph.rebuilt(apart, self.copies))
        self.gap, self.routes = gap.text, Routes(analysis, every_rule=False)
        self.sentences = Sentences(analysis, written.binary)

    def findings(self) -> Iterator[Finding]:
        for check in (
            self._optional_letters,
            self._joined_brackets,
            self._split_signs,
            self._open_numbers,
            self._elses,
        ):
            yield from check()

    def _sample(self, token: g.Rule) -> str | None:
        """The simplest name may be a keyword."""
        run = Trial(plain(replace(self.graph, start=g.Call(token.group), skip=0)), FULLMATCH, self.written.binary)
        random = Random(0)
        for attempt in range(_MOST_SAMPLES):
            pieces = self.written.sentences.write(token.body, random.randrange, Style(attempt), most_steps=_MOST_STEPS)
            if pieces and outcome(run, pieces[0]).verdict is Verdict.MATCH:
                return pieces[0]
        return None

    def _through(self, place: Expr, instead: Expr | str) -> str | None:
        """A sentence of the whole grammar that has something else in the place of a node."""
        if self.copies[place] not in self.routes:
            return None
        last = g.Text(self.gap + instead) if isinstance(instead, str) else instead
        return self._sentence(along(self.routes.to(self.copies[place]), last))

    def _sentence(self, root: Expr) -> str | None:
        pieces = self.sentences.write(root, most_steps=_MOST_STEPS)
        return pieces[0].strip(" ") if pieces else None

    def _verdict(self, text: str | None, changes: Mapping[Expr, Expr] | None = None) -> Verdict | None:
        if text is None:
            return None
        run = Trial(plain(substituted(self.graph, changes)), FULLMATCH, self.written.binary) if changes else self.run
        return outcome(run, text).verdict

    def _tried(self, fix: str, changes: Mapping[Expr, Expr], witness: str | None) -> str:
        """The fix, if the changes that it comes to give the witness another verdict."""
        return fix if self._verdict(witness, changes) not in (self._verdict(witness), Verdict.GAVE_UP) else NO_FIX

    def _finding(self, code: str, message: str, span: Span | None, fix: str, witness: str | None) -> Finding:
        return self.written.finding(code, message, span, fix, witness)

    def _optional_letters(self) -> Iterator[Finding]:
        for token in self.tokens:
            match token.items:
                case g.Text(text=stem), g.Repeat(body=g.Text(text=end), min=0, max=1) if (stem + end).isalpha():
                    if len(stem) > 1 and self._verdict(text := self._through(token, stem)) is Verdict.MATCH:
                        message = f"only the `{end}` of `{stem}{end}?` is optional, so the witness matches"
                        whole = g.Repeat(replace(token, items=(g.Text(stem + end),)), 0, 1)
                        fix = self._tried(f"write `(?: {stem}{end} )?`", {token: whole}, text)
                        yield self._finding("optional-letter", message, token.span, fix, text)

    def _joined_brackets(self) -> Iterator[Finding]:
        for token in self.tokens if self.gap else ():
            if (pair := _text(token)) in ("[]", "()", "{}"):
                text = self._through(token, " ".join(pair))
                if self._verdict(text) is Verdict.NO_MATCH:
                    message = f"`{pair}` is one token, so the witness, with a space inside it, is refused"
                    apart = g.Sequence(tuple(replace(token, items=(g.Text(sign),)) for sign in pair))
                    fix = self._tried(f"write `\\{pair[0]} \\{pair[1]}`", {token: apart}, text)
                    yield self._finding("joined-tokens", message, token.span, fix, text)

    def _split_signs(self) -> Iterator[Finding]:
        """No longest token wins, so `&&` may be read as two."""
        signs: dict[str, list[Expr]] = {}
        for token in self.tokens:
            if (text := _text(token)) and not re.search(r"\w", text):
                signs.setdefault(text, []).append(token)
        for long, tokens in signs.items():
            cut = next((n for n in range(1, len(long)) if long[:n] in signs and long[n:] in signs), 0)
            witness = self._through(tokens[0], long) if cut else None
            if self._verdict(witness, dict.fromkeys(tokens, NEVER)) is Verdict.MATCH:
                head, rest = long[:cut], long[cut:]
                guilty = (
                    t
                    for t in signs[head]
                    if self._verdict(witness, dict.fromkeys([*tokens, t], NEVER)) is not Verdict.MATCH
                )
                message = f"`{long}` can also be read as `{head}` and `{rest}`, as it can in the witness"
                guarded = g.Token((g.Text(head), g.Look(g.Text(rest), negated=True)))
                changes: dict[Expr, Expr] = {**dict.fromkeys(tokens, NEVER), **dict.fromkeys(signs[head], guarded)}
                fix = self._tried(f"write `{_escaped(head)}(?!{_escaped(rest)})`", changes, witness)
                yield self._finding("split-token", message, next(guilty, signs[head][0]).span, fix, witness)

    def _open_numbers(self) -> Iterator[Finding]:
        """In a sentence for each keyword, a number takes the place of the token before it."""
        keywords = {_text(token): token for token in self.tokens if token.word}
        texts = [(word, self._through(token, "\0" + word)) for word, token in list(keywords.items())[:_MOST_WORDS]]
        for rule in self.graph.rules.values() if self.gap else ():
            if not (number := self.samples.get(rule.group, "")).isdecimal():
                continue
            guarded = {rule.body: g.Sequence((rule.body, g.Look(g.Chars(ASCII_CLASSES["word"]), negated=True)))}
            for word, text in texts:
                witness = text and re.sub(r"[^ ]+ \0", number, text)
                is_accepted = witness != text and self._verdict(witness) is Verdict.MATCH
                if is_accepted and self._verdict(witness, guarded) is Verdict.NO_MATCH:
                    message = f"a word may touch `{rule.title}`, so `{number}{word}` is two tokens in the witness"
                    yield self._finding("open-token", message, rule.span, r"end the token with `(?!\w)`", witness)
                    break

    def _elses(self) -> Iterator[Finding]:
        """Of two options that differ by a tail, the longer is first, so the outermost takes the tail."""
        for choice in [expr for expr in self.written.routes if isinstance(expr, g.Choice)]:
            options = [option.body if isinstance(option, g.Capture) else option for option in choice.options]
            options = [option for option in options if type(option) is g.Sequence and len(option.items) > 1]
            for long, short in permutations(options, 2):
                items, n = items_of(long), len(short.children)
                if (
                    options.index(long) > options.index(short)
                    or len(items) <= n
                    or not isinstance(items[n - 1], g.Call)
                ):
                    continue
                if not all(map(g.same, short.children, items)):
                    continue
                parts = [self.copies[item] for item in items]
                witness = self._through(long, g.Sequence((*parts[: n - 1], self.copies[short], *parts[n:])))
                if self._verdict(witness) is Verdict.MATCH and self._nests(choice, items[n - 1]):
                    tail = self.written.quote(items[n], "the tail")
                    message = f"in the witness, {tail} goes to the outer of two such options, not to the nearer"
                    yield self._finding(
                        "dangling-tail", message, long.span, "write one option, with `(?: … )?`", witness
                    )

    def _nests(self, choice: Expr, call: Expr) -> bool:
        """Whether the choice can be all that the call matches."""
        pending, seen = [call], set()
        while pending:
            if (expr := pending.pop()) not in seen and isinstance(expr, g.Call | g.Choice | g.Capture):
                seen.add(expr)
                pending += self.written.routes.parts(expr)
        return choice in seen


def _escaped(signs: str) -> str:
    return re.sub(r"[\\^$.|?*+()\[{#]", r"\\\g<0>", signs)


def _text(token: g.Token) -> str:
    """What it matches, if it is only text."""
    return token.items[0].text if len(token.items) == 1 and isinstance(token.items[0], g.Text) else ""
