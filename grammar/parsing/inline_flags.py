"""Reads the letters of `(?im-sx)`."""

from nestex.grammar.modes import Letter, Mode, Reach
from nestex.grammar.parsing.diagnosis import flavors_where
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.traits import Allows


def _elsewhere(letters: str) -> str:
    owners = flavors_where(lambda other: any(letters.startswith(letter.spelling) for letter in other.letters))
    return owners and f"; this is a flag in {owners}"


def letters_of(token: Lexeme) -> list[tuple[Letter, bool]]:
    """Each flag of the token, and whether it is switched on."""
    text, (position, end) = token.match.string, token.match.span("letters")
    found: list[tuple[Letter, bool]] = []
    on = True
    while position < end:
        letter = next((x for x in token.flavor.letters if text.startswith(x.spelling, position, end)), None)
        span = (position, position + (len(letter.spelling) if letter else 1))
        if text[position] == "-":
            if text[token.match.start("letters")] == "^" or not (on or token.allows(Allows.REPEATED_MINUS)):
                raise token.error("a minus cannot stand here in a list of flags", span=span)
            on = False
        elif letter is None:
            known = " ".join(sorted(x.spelling for x in token.flavor.letters))
            hint = f"the flags of {token.flavor.name} are {known}{_elsewhere(text[position:end])}"
            raise token.error(f"unknown flag {text[position]}", hint, span)
        elif letter.spelling == "^" and (found or not on):
            raise token.error("^ must come first in a list of flags", span=span)
        elif not on and Reach.ONE_WAY in letter.reach:
            raise token.error(f"the flag {letter.spelling} cannot be switched off", span=span)
        elif letter.refused:
            raise token.refusal(f"{letter.refused} (the flag {letter.spelling})")
        elif Reach.EXCLUSIVE in letter.reach and any(Reach.EXCLUSIVE in other.reach for other, _ in found):
            raise token.error(f"the flag {letter.spelling} conflicts with an earlier one", span=span)
        else:
            found.append((letter, on))
        position = span[1]
    return found


def switched(mode: Mode, letters: list[tuple[Letter, bool]]) -> Mode:
    switched_on = Mode.NONE
    for letter, on in letters:
        switched_on |= letter.sets
        mode = (mode & ~letter.clears) | switched_on if on else mode & ~(letter.clears | letter.sets)
    return mode
