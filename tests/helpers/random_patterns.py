"""Random patterns and subjects over a small alphabet, so that they often match and often backtrack."""

from forced import EagerSettings, InterpretedSettings

import nestex
from nestex.runtime.stages import Settings
from nestex.translator.plan import NO_OPTIMIZATION

LETTERS = "aaabbc \n"
ATOMS = ["a", "a", "b", "b", "c", "ab", "bc", "[ab]", "[bc]", "[^a]", ".", r"\w", r"\s", "(?i:A)", "é", "[€b]"]
ANCHORS = ["^", "$", r"\b", r"\B", r"\A", "(?m:^)", "(?m:$)", "(?=a)", "(?!b)", "(?<=a)", "(?<!b)", "(?!ab)"]
COUNTS = ["?", "?", "*", "*", "*", "+", "+", "{2}", "{0,2}", "{1,3}", "{2,}"]
VERBS = ["(*ACCEPT)", "(*COMMIT)", "(*PRUNE)", "(*SKIP)", "(*THEN)", "(*FAIL)", "(*:m)", "(*SKIP:m)", r"\K"]


class Writer:
    """With `exotic`, it also writes the flavor's rarer constructs. The flavor "re" has no calls."""

    def __init__(self, rng, flavor, exotic, atoms=ATOMS, anchors=ANCHORS):
        self.rng, self.flavor, self.exotic, self.atoms, self.anchors = rng, flavor, exotic, atoms, anchors
        self.ruby = flavor in ("ruby", "onig")
        self.groups = rng.randint(0, 3)
        self.opened = 0

    def pattern(self):
        text = self.choice(2)
        while self.opened < self.groups:
            group = self.group(2)
            defined = f"{group}{{0}}" if self.ruby else f"(?(DEFINE){group})"
            text += group if self.flavor in ("re", "dotnet") or self.rng.random() < 0.3 else defined
        return text

    def choice(self, depth):
        return "|".join(self.sequence(depth) for _ in range(self.rng.choice([1, 1, 2, 2, 3])))

    def sequence(self, depth):
        if self.rng.random() < 0.06:
            item = self.item(0)
            return f"{item}(?:{self.rng.choice('c ')}{item})*"
        return "".join(self.item(depth) for _ in range(self.rng.choice([0, 1, 1, 1, 2, 2, 2, 3])))

    def item(self, depth):
        rng = self.rng
        if rng.random() < 0.08:
            return rng.choice(self.anchors)
        if self.exotic and rng.random() < 0.1:
            return self.rare(depth)
        atom = self.atom(depth)
        return atom + rng.choice(COUNTS) + rng.choice(["", "", "", "?", "+"]) if rng.random() < 0.4 else atom

    def group(self, depth):
        self.opened += 1
        opening = {"re": f"(?P<g{self.opened}>"}.get(self.flavor, f"(?<g{self.opened}>")
        return f"{opening}{self.choice(depth - 1)})"

    def atom(self, depth):
        rng, roll = self.rng, self.rng.random()
        number = rng.randint(1, self.groups) if self.groups else 0
        if depth > 0 and roll < 0.35:
            if self.opened < self.groups and rng.random() < 0.4:
                return self.group(depth)
            return f"{rng.choice(['(?:', '(?:', '(?:', '(?>', '(?>', '(?=', '(?!'])}{self.choice(depth - 1)})"
        if depth > 0 and number and roll < 0.38:
            test = rng.choice([number, number, "R", "?=a"] if self.flavor.startswith("p") else [number])
            return f"(?({f'<g{test}>' if self.ruby else test}){self.sequence(depth - 1)}|{self.sequence(depth - 1)})"
        if roll > 0.8 and self.flavor not in ("re", "dotnet"):
            target = f"g{number}" if number and rng.random() < 0.8 else "0"
            return rf"\g<{target}>" if self.ruby else "(?R)" if target == "0" else f"(?&{target})"
        if roll > 0.76 and number:
            return f"(?P=g{number})" if self.flavor in ("re", "regex") else rf"\k<g{number}>"
        return rng.choice(self.atoms)

    def rare(self, depth):
        rng, number = self.rng, self.rng.randint(1, max(self.groups, 1))
        inner = self.choice(min(depth, 1) - 1)
        if self.flavor == "dotnet":
            return rng.choice(
                [f"(?<-g{number}>{inner})", f"(?<g1-g{number}>{inner})", f"(?<={self.choice(depth - 1)})"]
            )
        if self.ruby:
            return rng.choice([f"(?~{inner})", rf"\k<g{number}{rng.choice(['+0', '+1', '-1'])}>", r"\K", r"\G"])
        if self.flavor == "regex":
            return rng.choice([f"(?<={self.choice(depth - 1)})", f"(?<!{inner})", f"(?i:(?P=g{number}))"])
        return rng.choice([*VERBS, "(?<=a|(?:b|bc){1,2})", f"(*napla:{inner})", rf"(?i:\k<g{number}>)", r"\z", r"\R"])


def random_pattern(rng, flavors, exotic=False):
    """A pattern that compiles, on the Python back end."""
    while True:
        flavor = rng.choice(flavors)
        try:
            return nestex.compile(Writer(rng, flavor, exotic).pattern(), flavor=flavor, backend="python")
        except nestex.PatternError:
            continue


def random_subject(rng):
    letters = rng.choice([LETTERS] * 5 + ["ab", "ab", "aAé", "ab€", "a\U0001f600c"])
    return "".join(rng.choice(letters) * rng.choice([1] * 30 + [2, 2, 3, 40]) for _ in range(rng.randint(0, 7)))


def variant(pattern, backend="python", optimizations=NO_OPTIMIZATION, sweeps_eagerly=False):
    """The same pattern, run another way. The `backend` may also be the native "interpreter"."""
    kind = EagerSettings if sweeps_eagerly else InterpretedSettings if backend == "interpreter" else Settings
    settings = kind("native" if backend == "interpreter" else backend, pattern._settings.max_memory, optimizations)
    return nestex.Pattern(pattern.graph, pattern._recipe, settings, pattern._traits, pattern.flags, pattern._binary)


def everything(pattern, text, steps=3_000, wording=True):
    """All that a user can learn from running a pattern. LimitError passes through, for step counts may differ."""

    def outcome(run):
        try:
            return run()
        except nestex.ParseError as error:
            return (error.pos, error.expected, error.rules, error.message) if wording else error.pos
        except nestex.InfiniteRecursionError:
            return "endless"

    def details(found):
        return found and (found.regs, found.tree, [found.spans(group) for group in range(pattern.groups + 1)])

    return {
        "search": outcome(lambda: details(pattern.search(text, max_steps=steps))),
        "match": outcome(lambda: details(pattern.match(text, 1, len(text) - 1, max_steps=steps))),
        "fullmatch": outcome(lambda: details(pattern.fullmatch(text, max_steps=steps))),
        "finditer": outcome(lambda: [found.regs for found in pattern.finditer(text, max_steps=steps)]),
        "validate": None if pattern._only_definitions else outcome(lambda: pattern.validate(text, max_steps=steps)),
        "parse": None if pattern._only_definitions else outcome(lambda: pattern.parse(text, max_steps=steps)),
    }
