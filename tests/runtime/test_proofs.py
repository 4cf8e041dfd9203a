"""Factoring, covering and the sweep change no answer, on patterns that give them much to do.

To go on for longer: PYTHONPATH=tests/helpers python tests/runtime/test_proofs.py MINUTES [FIRST SEED]
"""

import gc
import re
import sys
import time
from contextlib import suppress
from functools import partial
from itertools import pairwise
from random import Random

import pytest
from effort import effort
from forced import EagerSchedule
from random_patterns import Writer, everything, random_pattern, random_subject, variant

import nestex
from nestex.runtime.sweep.records import Way
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

FAMILIES = ["pcre2", "pcre2-10.42", "pcre", "perl", "perl-5.18", "ruby", "onig", "regex", "dotnet", "boost", "jgsoft"]
FAMILIES += ["boost-1.59"]
# What first drafts are made of: white space, words, comments and lazy strings.
TOKENS = [r"\s*", r"\s*", r"\s+", "[ab]+", "[ab]*", "a[ab]*", "a", "b", "ab", "c", "c", ";", r"\(", r"\)", "[^c]+"]
TOKENS += ["#.*", "#[^;]*;", "c.*?c", r"(?:\s|#.*)*", "(?:(?!ab).)+", "(?:a|ab)", "b?", r"[ab]+\b"]


class Drafter(Writer):
    """Its alternatives often begin alike, and its rules often stand in brackets."""

    def choice(self, depth):
        if self.rng.random() < 0.3:
            opened, self.opened = self.opened, self.groups  # a group may be opened only once
            shared = self.sequence(depth)
            self.opened = opened
            return "|".join(shared + self.sequence(depth - 1) for _ in range(self.rng.randint(2, 3)))
        return super().choice(depth)

    def atom(self, depth):
        atom = super().atom(depth)
        if atom.startswith(("(?&", "(?R", r"\g")) and self.rng.random() < 0.6:
            return rf"(?:\({atom}\))"
        return f"(?:{atom})" if atom in TOKENS else atom


def bnf(rng):
    """Rules that call the next one at the start of each alternative, with tokens that make them ambiguous."""
    names = ["sum", "term", "atom"][rng.randint(0, 1) :]

    def tokens():
        return "".join(rng.choices(TOKENS, k=rng.randint(0, 2)))

    rules = [f"(?<atom>{tokens()}[ab]|\\((?&{names[0]})\\)|c{tokens()})"]
    for name, lower in pairwise(names):
        tails = [f"{tokens()}{rng.choice(';abc')}{rng.choice(['', f'(?&{name})', f'(?&{lower})'])}" for _ in range(2)]
        rules.append(
            f"(?<{name}>{'|'.join(f'(?&{lower}){tail}' for tail in rng.sample([*tails, ''], rng.randint(2, 3)))})"
        )
    rules = [
        re.sub(r"\(\?&\w+\)", lambda call: rng.choice([call[0]] * 5 + [f"(?>{call[0]}c?)"]), rule) for rule in rules
    ]
    return f"(?&{names[0]}){tokens()}(?(DEFINE){''.join(rules)})"


def sharing(rng, flavor):
    """Rules whose options begin with the same nested part: directly, through other rules, in a loop or in a group."""
    names = ["atom", "list", "item"][: rng.randint(2, 3)]
    call = r"\g<{}>" if flavor in ("ruby", "onig") else "(?&{})"

    def part(earlier, first):
        called = call.format(rng.choice(earlier or names))
        nested = rng.choice([r"\({}\)", r"\({}?\)", r"\({};?\)", "c{}", "#{};"]).format(call.format(rng.choice(names)))
        found = rng.choice(
            [nested] * 2 + [called] * 3 * bool(earlier) + ["a", "b", "[ab]+", "[ab]", rng.choice(TOKENS)]
        )
        found += "" if first else rng.choice(["", "", ";", " ?", call.format(rng.choice(names))[: 99 * (found == "a")]])
        shapes = ["{}"] * 8 + ["(?:{})*", "(?:{};)*", "(?:{})?", "(?:{})??", "(?:{})+?", "({})", "(?>{})", "(?>{}|a)"]
        return rng.choice([*shapes, "(?:{})*+", "(?={})", "(?!{};)", "(?:{}){{1,2}}"]).format(found)

    def rule(number):
        shared = part(names[:number], True)
        options = [rng.choice([shared, part(names[:number], True)]) + part(names[:number], False) for _ in range(2)]
        return "|".join(rng.sample([*options, shared, "[ab]"], 4)[: rng.randint(2, 4)] + ["b"] * (not number))

    rules = [f"(?<{name}>{rule(number)})" for number, name in enumerate(names)]
    rules = "".join(rule + "{0}" for rule in rules) if "g" in call else f"(?(DEFINE){''.join(rules)})"
    return call.format(names[-1]) + rng.choice(["", "", ";", "$", "c?"]) + rules


def draft(rng):
    while True:
        flavor = rng.choice(FAMILIES)
        try:
            drafter = Drafter(rng, flavor, rng.random() < 0.15, TOKENS)
            source = rng.choice([partial(bnf, rng), *[partial(sharing, rng, flavor), drafter.pattern] * 2])()
            if len(source) < 300:
                return nestex.compile(source, flavor=flavor, backend="python")
        except nestex.PatternError:
            continue


def texts_for(pattern, rng):
    """Random ones, and sentences with a mistake or without."""
    yield from ("".join(rng.choices("aabbc  ;#()\n", k=rng.randint(0, 9))) for _ in range(4))
    try:
        sentences = (
            pattern.examples(3, seed=rng.randrange(100)) if "atom" in pattern.rules or rng.random() < 0.3 else []
        )
    except nestex.Error:
        sentences = []
    for sentence in (sentence for sentence in sentences if len(sentence) < 32):
        place = rng.randint(0, len(sentence))
        yield from (sentence, sentence[:place] + rng.choice(["", "!", "a", " "]) + sentence[place + 1 :])


def watching(rng):
    """Ruby's loops go on after an empty iteration that changed a group, which shows in captures and atomic groups."""

    def part(depth):
        if depth == 0 or rng.random() < 0.25:
            return rng.choice(["", "", "a", "a", "b", "a?", "b??", "a*", "ab", "(?<=a|(?<!a)b)", r"\g<1>", r"b\g<1>"])
        opening = rng.choice(["(", "(", "(", "(?:", "(?:", "(?>", "(?>", "(?="])
        options = ("".join(part(depth - 1) for _ in range(rng.randint(1, 2))) for _ in range(rng.randint(1, 3)))
        return f"{opening}{'|'.join(options)}){rng.choice(['', '', '*', '*', '+', '*?', '{0,3}', '{2,}'])}"

    while True:
        source = part(rng.randint(2, 3)) + part(1) + rng.choice(["", "b", "c", "$"])
        with suppress(nestex.PatternError):
            pattern = nestex.compile(source, flavor="ruby", backend="python")
            if len(source) < 70 and pattern._plain.programs.plan.needs.only_watched:
                return pattern


def failures(pattern, text):
    """What fails where the text does, whatever the order and the rules around it."""
    runs = pattern._runs(pattern._meter(None, 20_000_000))
    with suppress(nestex.InfiniteRecursionError):
        pos = runs.furthest(text)
        return pos is not None and {failure.expected.label() for failure in runs.failures(text, pos)}


def check(seed, backend="python", watches=False):
    """How many texts were compared."""
    rng, compared = Random(seed), 0
    if watches:
        pattern, texts = watching(rng), ["".join(rng.choices("aaabbc", k=rng.randint(1, 5))) for _ in range(5)]
    elif seed % 3:
        pattern = draft(rng)
        texts = list(texts_for(pattern, rng))
    else:
        pattern = random_pattern(rng, FAMILIES, exotic=rng.random() < 0.3)
        texts = [random_subject(rng)[:20] for _ in range(5)]
    some = Optimization(rng.randint(1, EVERY_OPTIMIZATION.value)) | Optimization.SWEEP
    plain, proved = variant(pattern), variant(pattern, backend, EVERY_OPTIMIZATION)
    swept = variant(pattern, backend, rng.choice([EVERY_OPTIMIZATION, Optimization.SWEEP, some]), sweeps_eagerly=True)
    for text in texts:
        try:
            expected = everything(plain, text, 5_000, wording=False)
        except nestex.LimitError:
            continue
        assert everything(proved, text, 1_000_000, wording=False) == expected, (seed, pattern, proved._settings, text)
        assert everything(swept, text, 20_000_000, wording=False) == expected, (seed, pattern, swept._settings, text)
        unswept = variant(pattern, "python", swept._settings.optimizations & ~Optimization.SWEEP)
        assert failures(swept, text) == failures(unswept, text), (seed, pattern, swept._settings, text)
        compared += 1
    return compared


@pytest.mark.parametrize("part", range(6))
def test_no_span_capture_tree_or_error_position_changes(part):
    seeds = range(60 * part, 60 * part + effort(9, 60))
    assert sum(map(check, seeds)) > 2.5 * len(seeds)


def test_nor_where_loops_watch_groups():
    seeds = range(effort(15, 60))
    assert sum(check(seed, watches=True) for seed in seeds) > 2.5 * len(seeds)


def test_a_part_that_ends_at_the_failure_says_what_else_it_could_take():
    swept = variant(nestex.compile(r"\)?(?>(?:[ab]+|){2}+)??c"), "python", EVERY_OPTIMIZATION, sweeps_eagerly=True)
    for _ in range(2):  # the forced sweeps take turns in asking for the part and following it inside
        assert failures(swept, ") ") == {"Chars chars=[ab]", "Text text='c'"}
        assert swept._runs(swept._meter(None, None)).furthest(") ") == 1


def test_a_log_that_outgrows_its_room_is_freed_at_once(monkeypatch, request):
    monkeypatch.setattr(EagerSchedule, "RECORDS", 3000)
    pattern = nestex.compile(r"(?<e>a(?&e)*|\((?&e)\)(?>(?&e)?))+")
    swept = variant(pattern, "python", Optimization.SWEEP, sweeps_eagerly=True)
    request.addfinalizer(partial(gc.set_threshold, *gc.get_threshold()))
    gc.set_threshold(700, 1000, 1000)
    gc.collect()
    assert swept.match("a" * 60).end() == 60
    gc.collect(0)
    assert not any(isinstance(found, Way) for found in gc.get_objects())


@pytest.mark.parametrize("backend", ["interpreter", "native"])
def test_nor_on_native_code(backend):
    pytest.importorskip("llvmlite")
    seeds = range(1000, effort(1003, 1012))
    assert sum(check(seed, backend) for seed in seeds) > 2.5 * len(seeds)


if __name__ == "__main__":
    deadline, first = time.monotonic() + 60 * float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 10_000
    seed, texts = first, 0
    while time.monotonic() < deadline:
        texts += check(seed, "interpreter" if seed % 4 == 0 else "python", watches=seed % 10 == 0)
        seed += 1
    print(f"{seed - first} patterns from seed {first}, {texts} texts: no difference")
