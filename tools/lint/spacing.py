"""Spaces and `#` that were meant to be matched, and that free-spacing mode ignores.

Only the author knows what was meant, so these checks go by how the text is written, and keep to what is seldom chosen.
"""

import re
import string
from collections.abc import Iterator

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import CharSet
from nestex.grammar.errors import Span
from nestex.grammar.excerpt import shortened
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.source import Edit
from nestex.translator import graph as g

_OTHER = "\0"
_PAIR = re.compile(r"(?<!\w)(?=(\w+)([:,]?)[ \t]+(\w+))")
_KEYWORD = re.compile(r"(?<!\w)([^\W\d_]{2,})[ \t]+(?=\0)")
_REPEATED_SPACE = re.compile(r" (?:[*+?][+?]?+(?=[^\s|)#])|(?<=[^\W\d_]{2} )(?<!\\\w\w )[*+])")
_BLANK_NAME = re.compile(r"_*(?:sp|spc|spaces?|ws|wsp|blanks?)_*", re.IGNORECASE)
_CASES = CharSet.of(string.ascii_lowercase), CharSet.of(string.ascii_uppercase)
_MATCH_A_SPACE = r"write `\s+` for any white space, or `[ ]` for one space"

_PATTERN_SYNTAX = re.compile(r"(?:\]|\\[dwshSWDN]|(?<![\w.])\.)[*+{]|\(\?(?:&|P>)\w+\)|\\g<\w+>")
_NOT_PROSE = re.compile(r"\[[^]]*\]|\\.|\(\?[&<]\w+")
_PROSE = re.compile(r"[^\W\d_]{2,}[:,]? +[^\W\d_]{2,}|\b(?:e\.g|i\.e|was|or|not|like|as|see|matches)\b|^ \w+:", re.I)
_ON_PURPOSE = re.compile(r"\b(?:empty|nothing|none|epsilon|mark|marker|flag)\b", re.IGNORECASE)
_LONGEST_SHOWN = 40


def ignored_spaces(inspection: Inspection) -> Iterator[Finding]:
    syntax = inspection.source.syntax
    spaces = [span for kind, span in syntax.trivia if kind.endswith("SPACE") and not kind.startswith(("CLASS", "SET"))]
    if not spaces:
        return
    nodes, found = list(s.descend(syntax.body)), dict[Span, str]()
    bare = _literals_and_spaces(syntax, nodes, spaces)
    for span, message in (*_phrases(bare), *_keywords(inspection, bare), *_lone_spaces(syntax, nodes, bare)):
        found.setdefault(span, message)
    for span, message in found.items():
        if inspection.concerns(span):
            yield Finding("ignored-space", f"free-spacing mode ignores {message}", span, _MATCH_A_SPACE)


def _literals_and_spaces(syntax: s.Regex, nodes: list[s.Node], spaces: list[Span]) -> str:
    """The pattern with all blanked out but the ignored spaces and the characters that stand for themselves, once."""
    items = (item for node in nodes if isinstance(node, s.Sequence) for item in node.items)
    plain = [i.span for i in items if isinstance(i, s.Literal) and i.text == syntax.pattern[slice(*i.span)].strip()]
    bare = [_OTHER] * len(syntax.pattern)
    for start, end in plain + spaces:
        bare[start:end] = syntax.pattern[start:end]
    return "".join(bare)


def _are_two_words(left: str, punctuation: str, right: str, in_tag: bool) -> bool:
    """As `ORDER BY`, `200 OK` and `<a href` are, and `a b`, `0x FF` and `1 st` are not."""
    if left.isalpha() and right.isalpha():
        return min(len(left), len(right)) > 1 or (not punctuation and (in_tag or len(left) > 2))
    number, word = sorted([left, right], key=str.isalpha)
    return number.isdigit() and word.isalpha() and len(word) > 1 and not word.islower()


def _phrases(bare: str) -> Iterator[tuple[Span, str]]:
    for word in re.finditer(r"\w+(?:[:,]?[ \t]+\w+)*", bare):
        in_tag = bare[: word.start()][-1:] == "<"
        if any(_are_two_words(left, mark, right, in_tag) for left, mark, right in _PAIR.findall(word[0])):
            joined = "".join(word[0].split())
            yield word.span(), f"the space in `{word[0]}`, so this matches {joined!r}"


def _keywords(inspection: Inspection, bare: str) -> Iterator[tuple[Span, str]]:
    """`let (?&name)`: a word before a rule that begins with any letter, and never with a space."""
    calls = {expr.span[0]: expr for expr in inspection.routes if isinstance(expr, g.Call) and expr.span}
    for keyword in _KEYWORD.finditer(bare):
        if (call := calls.get(keyword.end())) and not inspection.analysis.nullable(call):
            first = inspection.neighbours.first_chars(call)
            if ord(" ") not in first and any(letters <= first for letters in _CASES):
                rule = inspection.title(call.group)
                yield keyword.span(), f"the space after `{keyword[1]}`, so {rule} has to follow with none between"


def _lone_spaces(syntax: s.Regex, nodes: list[s.Node], bare: str) -> Iterator[tuple[Span, str]]:
    """A space that was given a quantifier, or a group or an alternative of its own."""
    for found in _REPEATED_SPACE.finditer(syntax.pattern):
        if bare[found.start()] == " " and syntax.pattern[: found.start()][-1:].strip():
            yield found.span(), f"this space, so `{found[0].strip()}` applies to what stands before it"
    repeated = {node.body for node in nodes if isinstance(node, s.Repeat) and node.max != 0}
    for group in (node for node in nodes if isinstance(node, s.Group)):
        texts = [syntax.pattern[slice(*option.span)].strip() for option in group.body.options]
        among_blanks = all(text in ("", r"\t", r"\n", r"\r", r"\r\n") for text in texts) and r"\t" in texts
        if among_blanks or (not any(texts) and (group in repeated or _BLANK_NAME.fullmatch(group.name or ""))):
            for option in group.body.options:
                if not option.items and " " in bare[slice(*option.span)]:
                    yield option.span, "this space, so nothing is left here to match"


def accidental_comments(inspection: Inspection) -> Iterator[Finding]:
    syntax = inspection.source.syntax
    comments = {span[0]: span for kind, span in syntax.trivia if kind == "LINE_COMMENT"}
    if not comments:
        return
    emptied = _emptied(syntax, comments)
    for start, end in inspection.affordable(comments.values()):
        text = syntax.pattern[start + 1 : end].rstrip()
        before = syntax.pattern[syntax.pattern.rfind("\n", 0, start) + 1 : start]
        if not (inspection.concerns((start, end)) and _was_meant(syntax.pattern, before, text, emptied.get(start))):
            continue
        if start not in emptied:
            inspection.spend(inspection.cost_of_editing)
            if not inspection.source.reread([Edit((start, start + 1), r"\#")]):
                continue
        lost = f", so `{shortened(text.strip(), _LONGEST_SHOWN)}` is ignored" if text else ""
        left = f" and {emptied[start]} is empty" if start in emptied else ""
        message = f"in free-spacing mode `#` begins a comment{lost}{left}"
        yield Finding("accidental-comment", message, (start, start + 1 + len(text)), r"write `\#` to match a `#`")


def _emptied(syntax: s.Regex, comments: dict[int, Span]) -> dict[int, str]:
    """The first comment of each alternative that holds nothing else, with what it leaves empty."""
    bodies = [("the pattern", syntax.body)]
    for node in s.descend(syntax.body):
        if isinstance(node, s.Group):
            bodies.append((f"rule `{node.name}`" if node.name else "the group", node.body))
    found = {}
    for title, body in bodies:
        for option in body.options:
            if all(isinstance(item, s.SetFlags) for item in option.items):
                inside = [start for start in range(*option.span) if start in comments]
                likeliest = (start for start in inside if _is_pattern(syntax.pattern[slice(*comments[start])]))
                if inside:
                    found[next(likeliest, inside[0])] = title if len(body.options) == 1 else "the alternative"
    return found


def _is_pattern(text: str) -> bool:
    return bool(_PATTERN_SYNTAX.search(text)) and not _PROSE.search(_NOT_PROSE.sub(_OTHER, text))


def _was_meant(pattern: str, before: str, text: str, emptied: str | None) -> bool:
    """Whether the `#` between these two parts of a line was meant to be matched."""
    tight = not text[:1].isspace()
    if emptied == "the alternative":  # an empty one is often wanted, and explained
        return _is_pattern(text) or (tight and " " not in text and not _ON_PURPOSE.search(text))
    if emptied:
        return not _ON_PURPOSE.search(text)
    # A comment of its own line may be a part that was switched off, and one that is set off may quote the pattern.
    if not before.strip() or (before[-2:].isspace() and not before.rstrip().endswith(("(", "(?:", "|", ">"))):
        return False
    return _is_pattern(text) or (tight and not before[-1].isspace() and " " not in text and "\n" not in pattern.strip())
