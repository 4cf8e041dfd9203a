"""Where nestex knowingly differs from a real engine. An entry that starts to agree fails its test, and must go."""

from typing import NamedTuple


class Difference(NamedTuple):
    flavor: str
    pattern: str
    subject: str
    reason: str


LEDGER = [
    Difference("pcre2", "a(?R)b|cb*", "acb", "PCRE2 makes the last repeat possessive, though (?R) can re-enter it"),
    Difference("pcre2", r"\p{Latin}", "\u0300", "PCRE2 10.47 has Unicode 16, and our tables are of Unicode 15"),
    Difference("pcre", "(?i)ა", "Ა", "PCRE 8.39 folds case by Unicode 7, and we do by Unicode 15"),
    Difference("pcre", r"(?1)*\.(\w+)", "a.b", "PCRE makes a repeat possessive at the end of a group called earlier"),
    Difference("pcre", "(?1)(?(DEFINE)(a(*THEN)b|ac))", "ac", "in PCRE, THEN fails a whole call, not its option"),
    Difference("perl", r"\Qa.\E", "a.", r"Perl reads \Q while it quotes a literal, which a driver's string is not"),
    Difference("perl", "(?!()c)", "a", "Perl keeps what a failed lookahead captured"),
    Difference("perl", "a(*THEN)b|ac", "ac", "Perl merges the options into a trie, and THEN then finds no next one"),
    Difference("perl", r"\R?\n", "\r\n", r"Perl backtracks into a quantified \R"),
    Difference("perl", "(?i)s[s]", "ß", "Perl joins a class of one character to the text before it"),
    Difference("perl", "(?R)a", "aca", "Perl works out a least length for endless left recursion, and never starts"),
    Difference("ruby", r"a(\g<0>\g<1>|c)b?", "ac", "Ruby takes every recursive call to be possibly empty"),
    Difference("ruby", r"(?:\1a|())*", "a", "Ruby fails an empty iteration that moves an empty capture"),
    Difference("ruby", r"\g<1>(?:(a\g<2>)(\g<1>*)(b)){0}", "a", "Ruby can misread several rules under one {0}"),
    Difference("ruby", "(?~ab|)", "abc", "Ruby's absent operator passes one place where its body matches empty"),
    Difference("ruby", "(?i)[[:lower:]]", "À", "Ruby does not fold the Latin-1 letters of a named set"),
    Difference("onig", r"\w", "²", r"Oniguruma's \w has six Latin-1 numbers outside a class, and lacks them inside"),
]
