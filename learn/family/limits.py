"""The lengths that each node of a family grammar is allowed, from its own distribution.

A distribution is held as its generating function at the roots of unity, where joining two yields
is a product and a loop of insertions is a geometric series.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.grammar import Range
from scfgc.learn.family.counts import Array, Tally
from scfgc.learn.family.knots import Spans
from scfgc.learn.family.layout import Join, Node, Step
from scfgc.learn.family.weights import END_LENGTH, Choices

Transform = NDArray[np.complex128]
# The summed length of some of a node's components.
Measure = tuple[Spans, tuple[int, ...]]

SMALLEST_TAIL = 1e-12  # well above the rounding error of the transform
# Lengths are computed modulo a period, which leaves room for so many times the longest insertion.
_ROOM = 40


def limits(
    nodes: dict[Spans, Node], choices: dict[Spans, Choices], tally: Tally, tail: float
) -> dict[Spans, tuple[Range, ...]]:
    """For each component, the lengths that leave out at most `tail` / 2 at either end.

    That holds both of the model's distribution and of the alignment's rows.
    """
    before = np.pad(np.cumsum(tally.sizes, axis=1), ((0, 0), (1, 0)))
    longest = int(before[:, -1].max()) + len(tally.columns)
    period = 1 << (longest + _ROOM * max(20, int(tally.sizes.max()))).bit_length()
    z = np.exp(-2j * np.pi * np.arange(period // 2 + 1) / period)
    entered: dict[Measure, Transform] = {}
    after_gap: dict[Measure, Transform] = {}
    found = {}
    for spans, node in reversed(nodes.items()):
        for which in [(0,)] if len(spans) == 1 else [(0,), (1,), (0, 1)]:
            if isinstance(node, Join):
                both = _of_join(node, which, entered)
            else:
                both = _of_step(node, which, choices[spans], z, entered, after_gap)
            entered[spans, which], after_gap[spans, which] = both
        ranges = []
        for k, (first, last) in enumerate(spans):
            seen = np.bincount(before[:, last + 1] - before[:, first], tally.weights)
            model = np.fft.irfft(entered[spans, (k,)])
            low, high = zip(_bulk(model, tail), _bulk(seen / seen.sum(), tail), strict=True)
            ranges.append(Range(min(low), max(high)))
        found[spans] = tuple(ranges)
        for part in node.parts if isinstance(node, Join) else [node.inner]:
            for measure in [key for key in entered if key[0] == part]:
                del entered[measure], after_gap[measure]
    return found


def _of_join(
    join: Join, which: tuple[int, ...], entered: dict[Measure, Transform]
) -> tuple[Transform, Transform]:
    pieces = [piece for k in which for piece in join.components()[k]]
    shares = {part: tuple(k for other, k in pieces if other == part) for part, _ in pieces}
    product = np.prod([entered[measure] for measure in shares.items()], axis=0)
    return product, product


def _of_step(
    step: Step,
    which: tuple[int, ...],
    choices: Choices,
    z: Transform,
    entered: dict[Measure, Transform],
    after_gap: dict[Measure, Transform],
) -> tuple[Transform, Transform]:
    """The transform when the step is entered as usual, and when it follows a deletion."""
    one = np.ones_like(z)

    def residue(slot: int) -> Transform:
        return z if any(step.spans[k][0] <= slot <= step.spans[k][1] for k in which) else one

    rest = one if step.inner is None else entered[step.inner, which]
    rest_after_gap = one if step.inner is None else after_gap[step.inner, which]
    onward = sum(
        weight * np.prod([rest, *map(residue, columns)], axis=0)
        if columns
        else weight * rest_after_gap
        for columns, weight in choices.emitted.items()
    )
    onward += choices.end / (1 + END_LENGTH * (1 - z))
    again = sum(
        residue(site) * (i.single + i.run * (1 - i.more) / (1 - i.more * residue(site)))
        for site, i in choices.inserted.items()
    )
    whole = onward / (one - again)
    return whole, choices.skip * rest_after_gap + (1 - choices.skip) * whole


def _bulk(chances: Array, tail: float) -> tuple[int, int]:
    low = np.argmax(np.cumsum(chances) > tail / 2)
    return int(low), len(chances) - 1 - int(np.argmax(np.cumsum(chances[::-1]) > tail / 2))
