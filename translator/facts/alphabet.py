"""Sets of one- and two-character prefixes as bit masks, so that analyses cost the same for any size of set.

The plan's own sets cut the code points into intervals, and the lowest lane of a mask has a bit for each. A few
intervals are *tracked*: each has a further lane for the characters that can come second after it, whose lowest bit
says that the text may also end there. The lowest bits of the first lane are left to the user.
"""

import re
from collections.abc import Iterable

from nestex.grammar.characters.charset import ANY_OR_EDGE, EDGE, NOTHING, CharSet
from nestex.translator.plan import Prefixes

_FLAG_BITS = 3
_MOST_BITS = 8192


class Alphabet:
    def __init__(self, sets: Iterable[CharSet], tracked: CharSet = NOTHING) -> None:
        self._masks = dict.fromkeys({ANY_OR_EDGE, EDGE, tracked, *sets}, 0)
        self._cuts = sorted({cut for chars in self._masks for low, high in chars.ranges for cut in (low, high + 1)})
        bit = {cut: index + _FLAG_BITS for index, cut in enumerate(self._cuts)}
        for chars in self._masks:
            self._masks[chars] = sum((1 << bit[high + 1]) - (1 << bit[low]) for low, high in chars.ranges)
        self._sets = {mask: chars for chars, mask in self._masks.items()}
        self.firsts, self.edge = self._masks[ANY_OR_EDGE], self._masks[EDGE]
        width = self.firsts.bit_length()
        wanted = self._masks[tracked]
        intervals = [1 << n for n in range(wanted.bit_length()) if wanted >> n & 1][: _MOST_BITS // width]
        self._lanes = {interval: width * lane for lane, interval in enumerate(intervals, 1)}
        self._tracked = sum(intervals)
        self.ends = self._ends(self.firsts)
        self.everything = self.before(self.firsts, self.firsts)

    def mask(self, chars: CharSet) -> int:
        """In the first lane alone."""
        return self._masks[chars]

    def _ends(self, firsts: int) -> int:
        return sum(1 << shift for interval, shift in self._lanes.items() if interval & firsts)

    def alone(self, firsts: int) -> int:
        """One of these characters, and then the end."""
        return firsts | self._ends(firsts)

    def before(self, firsts: int, seconds: int) -> int:
        return firsts | self._ends(firsts) * seconds

    def continued(self, mask: int, seconds: int) -> int:
        """Where the text ended after one character, one of `seconds` now follows."""
        return mask & ~self.ends | (mask & self.ends) * (seconds & self.firsts)

    def distinct(self, mask: int) -> int:
        """Without the bits that others refine, so that two masks meet only if some text begins as both do."""
        return self.continued(mask, self.firsts) & self.everything & ~self._tracked

    def chars(self, mask: int) -> CharSet:
        """The first lane."""
        mask &= self.firsts
        if mask not in self._sets:
            lowest = max(0, (mask & -mask).bit_length() - 1)
            cuts, offset = self._cuts, lowest - _FLAG_BITS
            runs = re.finditer("1+", f"{mask >> lowest:b}"[::-1])
            self._sets[mask] = CharSet((cuts[offset + r.start()], cuts[offset + r.end()] - 1) for r in runs)
        return self._sets[mask]

    def prefixes(self, mask: int) -> Prefixes:
        """What a `distinct` mask stands for."""
        whole, pairs = mask & self.firsts, []
        for interval, shift in self._lanes.items():
            seconds = mask >> shift & self.firsts
            if seconds == self.firsts:
                whole |= interval
            elif seconds:
                pairs.append((self.chars(interval), self.chars(seconds)))
        return Prefixes(self.chars(whole), tuple(pairs))
