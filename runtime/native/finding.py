"""IR for `Find`: vectors look for the rarest few of its characters, and the others are tested where those are."""

from nestex.grammar.characters.charset import CharSet
from nestex.runtime.native.ir import Function
from nestex.runtime.native.sets import Sets, lowest_bit

_COMPARED = 3  # sets
_RARE_ENOUGH = 1 / 2000  # a share of positions, at which testing them costs less than another vector
_BY_FREQUENCY = " etaoinsrlcdhupm\n_f.g,yb()w\"=v-k0:1'x/2<>;"  # in prose and in code, roughly
_UNLISTED = 1 / 500


def _share(chars: CharSet) -> float:
    """A guess at how much of a text is in the set."""
    listed = [0.2 / (rank + 2) for rank, character in enumerate(_BY_FREQUENCY) if ord(character) in chars]
    return min(1, sum(listed) + _UNLISTED * (len(chars) - len(listed)))


def first_place(sets: Sets, wanted: tuple[CharSet, ...], f: Function, cursor: str, stop: str) -> None:
    """Move the cursor to where the wanted characters stand, or to `stop` if they begin nowhere before it."""
    tests = sorted(enumerate(chars & sets.storable for chars in wanted), key=lambda test: _share(test[1]))
    compared: list[tuple[int, CharSet]] = []
    share = 1.0
    for offset, chars in tests:
        if (
            sets.vector_part(chars) == chars
            and len(compared) < _COMPARED
            and (share > _RARE_ENOUGH or not compared[1:])
        ):
            compared.append((offset, chars))
            share *= _share(chars)
    starts, found_it = f.lower(stop, f.add("%limit", 1 - len(wanted))), f.label()

    def hits(index: str) -> str:
        return sets.bits_of_all(f, [sets.members(f, f.add(index, offset), chars) for offset, chars in compared])

    with f.loop() as none:
        if compared:
            last = f.add(starts, -sets.lanes)
            with f.loop() as skipped:
                f.leave_if(f.compare(f.load(cursor), "sgt", last), skipped, rare=True)
                f.leave_if(f.compare(hits(f.load(cursor)), "ne", 0), skipped, rare=True)
                f.increase(cursor, sets.lanes)
        f.leave_if(f.compare(at := f.load(cursor), "sge", starts), none)
        moved, next_place = f.label(), f.label()
        if compared:
            # The last vector overlaps the one before it.
            with f.when(f.compare(base := f.lower(at, f.add(starts, -sets.lanes)), "sge", 0)):
                found = f.op("lshr", hits(base), f.subtract(at, base))
                f.store(cursor, f.add(base, sets.lanes))
                f.leave_if(f.compare(found, "eq", 0), moved)
                f.store(cursor, f.add(at, lowest_bit(f, found)))
        for offset, chars in tests:
            f.leave_unless(sets.test(f, sets.read(f, f.add(f.load(cursor), offset)), chars), next_place)
        f.jump(found_it)
        f.begin(next_place)
        f.increase(cursor, 1)
        f.enter(moved)
    f.store(cursor, stop)
    f.enter(found_it)
