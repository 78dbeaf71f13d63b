"""Greedy choice among overlapping subsequences, as they arrive from left to right."""

from __future__ import annotations

from scfgc.infer.scan.log_odds import Scored


def settle(candidates: Scored, frontier: float) -> tuple[Scored, Scored]:
    """The candidates that are surely hits, and those whose fate is still open.

    A hit is a candidate that no better hit overlaps. Those still to come start at `frontier` or
    later, so they can decide one that ends past it, and through that one any worse neighbour.
    """
    if not len(candidates.scores):
        return candidates, candidates
    ranked = candidates.ranked()
    origin = int(ranked.starts.min())
    taken, in_doubt = (bytearray(int(ranked.ends.max()) - origin) for _ in range(2))
    hits: list[int] = []
    undecided: list[int] = []
    spans = zip((ranked.starts - origin).tolist(), (ranked.ends - origin).tolist(), strict=True)
    for index, (start, end) in enumerate(spans):
        if taken.find(1, start, end) >= 0:
            continue
        waits = end + origin > frontier or in_doubt.find(1, start, end) >= 0
        (undecided if waits else hits).append(index)
        (in_doubt if waits else taken)[start:end] = b"\1" * (end - start)
    return ranked.take(hits), ranked.take(undecided)
