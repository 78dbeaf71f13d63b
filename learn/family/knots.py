"""How crossing stems are joined in two components, and which must go if they cannot be."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from scfgc.seqio.brackets import Pair

Span = tuple[int, int]  # the first and the last position
Spans = tuple[Span, ...]
Stem = tuple[Pair, ...]  # outermost pair first

# The exact search gives way to a greedy choice when its trials, times the cube of the number of
# stems, pass this. That takes a few seconds, and only a tangle of over a dozen stems gets there.
_MOST_WORK = 3_000_000


def knots_of(pairs: Iterable[Pair]) -> list[list[Pair]]:
    """The largest sets of two or more pairs that are linked by crossings."""
    closing = {j: i for i, j in pairs}
    groups: list[tuple[int, list[Pair], int]] = []  # first position, closed pairs, open ends
    knots = []
    for position in sorted([*closing, *closing.values()]):
        if position not in closing:
            groups.append((position, [], 1))
            continue
        first, closed, waiting = groups.pop()
        while first > closing[position]:
            first, earlier, more = groups.pop()
            closed, waiting = earlier + closed, waiting + more
        closed.append((closing[position], position))
        if waiting > 1:
            groups.append((first, closed, waiting - 1))
        elif len(closed) > 1:
            knots.append(sorted(closed))
    return knots


def stems_of(knot: Sequence[Pair]) -> list[Stem]:
    """The runs of a knot's pairs that have no other end of the knot between them."""
    rank = {end: at for at, end in enumerate(sorted(end for pair in knot for end in pair))}
    stems: list[Stem] = []
    for i, j in sorted(knot):
        outer = stems[-1][-1] if stems else None
        if outer and (rank[outer[0]] + 1, rank[outer[1]] - 1) == (rank[i], rank[j]):
            stems[-1] += ((i, j),)
        else:
            stems.append(((i, j),))
    return stems


def joins(knot: Sequence[Pair]) -> dict[Spans, tuple[Spans, Spans]] | None:
    """Each set of stems that is built on the way to the whole knot, and the two that it joins.

    None if some set would need three components. Any join that leaves at most two keeps a
    solution within reach, so the shortest is taken each time.
    """
    groups = [((s[0][0], s[-1][0]), (s[-1][1], s[0][1])) for s in stems_of(knot)]
    owners: dict[Span, Spans] = {span: group for group in groups for span in group}
    found = {}
    while len(owners) > 1:
        order = sorted(owners)
        following = dict(pairwise(order))
        options = []
        for a, b in pairwise(order):
            joined: list[Span] = []
            spans = sorted(owners[a] + owners[b])
            for previous, span in zip([None, *spans], spans, strict=False):
                touches = previous is not None and following[previous] == span
                joined.append((joined.pop()[0] if touches else span[0], span[1]))
            if len(joined) <= 2:
                size = sum(last - first for first, last in joined)
                options.append((size, tuple(joined), a, b))
        if not options:
            return None
        _, whole, a, b = min(options)
        found[whole] = min(owners[a], owners[b]), max(owners[a], owners[b])
        for span in owners[a] + owners[b]:
            del owners[span]
        owners |= dict.fromkeys(whole, whole)
    return found


def inexpressible(pairs: Iterable[Pair]) -> list[Pair]:
    """The fewest pairs without which two components suffice."""
    lost = (stem for knot in knots_of(pairs) for stem in _cheapest_loss(stems_of(knot)))
    return sorted(pair for stem in lost for pair in stem)


def _cheapest_loss(stems: list[Stem]) -> list[Stem]:
    """A search by the number of pairs lost. Each obstacle has to lose one of its stems."""
    queue: list[tuple[int, tuple[Stem, ...]]] = [(0, ())]
    seen, trials = set(), 0
    while True:
        cost, lost = heapq.heappop(queue)
        kept = [stem for stem in stems if stem not in lost]
        if _fits(kept):
            return list(lost)
        trials += 1
        if trials * len(stems) ** 3 > _MOST_WORK:
            return _greedy_loss(stems)
        for stem in _obstacle(kept):
            if (more := tuple(sorted((*lost, stem)))) not in seen:
                seen.add(more)
                heapq.heappush(queue, (cost + len(stem), more))


def _greedy_loss(stems: list[Stem]) -> list[Stem]:
    kept: list[Stem] = []
    lost: list[Stem] = []
    for stem in sorted(stems, key=len, reverse=True):
        (kept if _fits([*kept, stem]) else lost).append(stem)
    return lost


def _obstacle(stems: list[Stem]) -> Iterator[Stem]:
    """Stems that do not fit together, but would without any one of them."""
    rest = list(stems)
    for stem in sorted(stems, key=len):
        rest.remove(stem)
        if _fits(rest):
            rest.append(stem)
            yield stem


def _fits(stems: list[Stem]) -> bool:
    return all(joins(knot) is not None for knot in knots_of(stem[0] for stem in stems))
