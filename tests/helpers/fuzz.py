"""Turns bytes into a pattern and a subject, and checks that only nestex.Error comes out and that all runs agree.

The tests run it briefly. For a long run, with atheris installed:

    python tests/helpers/fuzz.py python -max_total_time=600
    python tests/helpers/fuzz.py native -max_total_time=600
    python tests/helpers/fuzz.py grammars -max_total_time=600
"""

import sys
from contextlib import suppress

PIECES = r"""
    a a a b b c ab . . \w \d \s \W [ab] [^a] [ ] [^ - && ( ( ( ) ) ) ) ) | | | * * + + ? ? ?? *+ {2} {0,2} {1,} {,1} {0}
    (a) (a|b) (a*) (?: (?: (?> (?= (?! (?<= (?<! (?| (?<n> (?P<m> (?'n' (?<-n> (?<m-n> (?~ (?# (?i) (?i: (?x) (?s) (?m)
    (?J) (?U) (?R) (?R) (?1) (?1) (?2) (?-1) (?+1) (?&n) (?P>m) (?1(2)) \g<0> \g<1> \g<n> \1 \1 \2 \k<n> \k<n+0> \g{-1}
    (?(1) (?(R) (?(<n>) (?(?=a) (?(DEFINE) ^ $ \A \z \Z \G \K \b \B \R \X \h \N \Q \E \p{L} \P{Lu} \x{20ac} \x \
    [:alpha:]
    (*ACCEPT) (*COMMIT) (*PRUNE) (*SKIP) (*THEN) (*F) (*:m) (*SKIP:m) (*napla: (*plb: (*UCP) (*CRLF)
    (?[ ß ſ é €
""".split()  # noqa: SIM905 - one list literal would take 130 lines
LETTERS = "aaaaabbbbcAS1 \n\r\0éß€\ud800\U0001f600"
ABNF_PIECES = r"""
    a a b b A DIGIT "x" "x" "y" "" %s"X" %i"y" %x78 %d120-121 %b1.10 %x110000 %x7-1 %q / / / ( ) ( ) [ ] * 1* 2 *0 3*1
    # 1# 1#2 <p> 0<p> <b> = =/ ; " < | _ é
""".split()  # noqa: SIM905
ABNF_PIECES += ["\na =", "\nb =", "\r\n  b =/", "\n", "\n\f", "\nX [Page 1]\n"]
GRAMMAR_PIECES = r"""
    (?&a) (?&a) (?&a) (?&a) (?&b) (?&b) (?&t) (?R) x x y \+ - [xy]+ x? y* | | | | (?: (?<g> (?> (?= (?! (?<! ) ) )
    ? * + *? ?+ (*RIGHT) (*SAME) (*KEYWORD) (*ACCEPT) (*IMPORT (*GRAMMAR) (?(TOKENS) \b \A \z \K \k<g> (?(<g>) (?i)
    x(?!y)
""".split()  # noqa: SIM905


def fuzz_grammar(data):
    """ABNF or the nestex flavor: a text compiles or is refused at a place. Returns whether it compiled."""
    import nestex

    if len(data) < 3:
        return False
    pieces = ABNF_PIECES if data[0] & 1 else GRAMMAR_PIECES
    body, cut = [pieces[byte % len(pieces)] for byte in data[3:]], data[1] % len(data)
    first, second = (
        " ".join(part + [")"] * (" ".join(part).count("(") - " ".join(part).count(")")))
        for part in (body[:cut], body[cut:])
    )
    if data[0] & 1:
        flavor, source = "abnf", f'a = "y" / {first}\nb = "x" {second}'
    else:
        tokens = r"(?(TOKENS) (?<t> x+ ) (?<_skip> \s ))" if data[0] & 2 else "(?(DEFINE) (?<t> x ))"
        flavor, source = "nestex", f"(?&a) (?(DEFINE) (?<a> {first} | y ) (?<b> x | {second} ) ) {tokens}"
    try:
        pattern = nestex.compile(source, flavor=flavor, backend="python")
        for text in ("", "y", "x y", "y+y", "y - x y", "yx"):
            with suppress(nestex.MatchError):
                found = pattern.fullmatch(text, max_steps=20_000)
                try:
                    nodes = list(pattern.parse(text).walk())[1:]
                except nestex.ParseError:
                    nodes = None
                assert bool(found) == (nodes is not None), (source, text)
                assert all(node.text == node.text.strip() for node in nodes or ()) or "\\A" in source, (source, text)
    except nestex.PatternError as error:
        assert error.line and error.excerpt is not None, (source, error)
        return False
    return True


def fuzz_once(data, native):
    """Whether two runs were compared."""
    from random_patterns import everything, variant

    import nestex
    from nestex.translator.plan import EVERY_OPTIMIZATION

    if len(data) < 4:
        return False
    flavor = list(nestex.FLAVORS)[data[0] % len(nestex.FLAVORS)]
    flags = data[1] & (nestex.I | nestex.M | nestex.S | nestex.X)
    cut = 3 + data[2] % min(12, len(data) - 3)
    subject = "".join(LETTERS[byte % len(LETTERS)] for byte in data[3:cut])
    source = "".join(PIECES[byte] if byte < len(PIECES) else chr(byte - 128) for byte in data[cut:])
    if data[1] & 1:
        source += ")" * (source.count("(") - source.count(")"))
    if data[1] & 0x84 == 0x84:
        source, subject = (text.encode(errors="surrogatepass") for text in (source, subject))
    try:
        pattern = nestex.compile(source, flags, flavor=flavor, backend="python")
    except nestex.PatternError as error:
        assert error.message in str(error) or not error.message.isprintable()
        return False
    try:
        expected = everything(variant(pattern), subject)
    except nestex.LimitError:
        return False
    other = variant(pattern, "native" if native else "python", EVERY_OPTIMIZATION)
    assert everything(other, subject, steps=1_000_000) == expected, (pattern, subject)
    return True


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["nestex"]):
        import nestex._explain  # noqa: F401

    kind = sys.argv.pop(1)
    once = fuzz_grammar if kind == "grammars" else lambda data: fuzz_once(data, kind == "native")
    atheris.Setup([*sys.argv, "-max_len=32", "-len_control=0"], once)
    atheris.Fuzz()
