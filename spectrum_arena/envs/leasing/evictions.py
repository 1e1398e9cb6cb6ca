"""The minimal evictions: the sets of customers that free enough bandwidth with none to spare.

Whether an eviction is minimal depends only on the shortfall that it must cover, and a vacation
leaves a shortfall of at most one channel. So one small table serves every state.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from spectrum_arena._support.errors import TooLargeError

MAX_WAYS = 500

Eviction = tuple[int, ...]


@lru_cache(maxsize=32)
def minimal_evictions(
    bandwidths: tuple[int, ...], channel_capacity: int, capacity: int
) -> tuple[tuple[Eviction, ...], ...]:
    """Return the ways to cover each shortfall from 0 to `channel_capacity`.

    A way is the number of customers to evict from each class. More than `MAX_WAYS` ways for one
    shortfall raise a `TooLargeError`.
    """
    widest_first = sorted(range(len(bandwidths)), key=lambda kind: -bandwidths[kind])

    def extend(taken: Eviction, first: int, shortfall: int, room: int) -> Iterator[Eviction]:
        # Narrower customers come later, so stopping at the first cover leaves none to spare.
        for position in range(first, len(bandwidths)):
            kind = widest_first[position]
            width = bandwidths[kind]
            enough = -(-shortfall // width)  # rounded up
            fewest = enough if position == len(bandwidths) - 1 else 1
            for count in range(fewest, min(enough, room // width) + 1):
                more = (*taken[:kind], count, *taken[kind + 1 :])
                freed = count * width
                if count == enough:
                    yield more
                else:
                    yield from extend(more, position + 1, shortfall - freed, room - freed)

    nobody = (0,) * len(bandwidths)
    table: list[tuple[Eviction, ...]] = [()]
    for shortfall in range(1, channel_capacity + 1):
        all_ways = extend(nobody, 0, shortfall, capacity)
        ways = tuple(islice(all_ways, MAX_WAYS + 1))
        if len(ways) > MAX_WAYS:
            raise TooLargeError(
                f"classes: there are more than {MAX_WAYS} ways to free {shortfall} units, past the "
                "limit; use fewer classes or a smaller channel_capacity"
            )
        table.append(ways)
    return tuple(table)
