"""Estimates that borrow from neighbouring intervals, rows and run lengths.

A row's estimate is (counts + strength * background) / (total + strength), where the background is
the relative frequency, with the pseudocount, of the counts around the row. For each nonterminal,
table and run, the strength and the width of "around" are those under which each fold of the
counts is best predicted by the others.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from scfgc.dsl.grammar import Grammar
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.counts import Counts
from scfgc.learn.train.blocks import Block, counts_of, normalised, weights_of, with_weights

_STRENGTHS = tuple(2.0**power for power in range(-1, 15))
# The weight of a neighbour falls by this factor at each step away.
_DECAYS = (0.0, 0.1, 0.25, 0.5, 0.7, 0.85, 0.95, 1.0)
_TINY = 1e-12


def smoothed(grammar: Grammar, folds: Sequence[Counts], pseudocount: float = 1.0) -> Grammar:
    """The grammar with smoothed weights, from the counts of several parts of the training set."""
    parts = [counts_of(grammar, fold) for fold in folds]
    blocks = {}
    for block, weights in weights_of(grammar).items():
        held_out = np.array([part[block] for part in parts]) * (weights > 0)
        total = held_out.sum(axis=0, keepdims=True)
        # The first has all the counts, and each of the rest lacks one fold.
        counts = np.concatenate([total, np.maximum(total - held_out, 0.0)])
        best, blocks[block] = -np.inf, normalised(weights)
        for estimates in _candidates(grammar, block, counts, np.sign(weights), pseudocount):
            score = (held_out * np.log(estimates[1:] + _TINY)).sum()
            if score > best:
                best, blocks[block] = score, normalised(estimates[0], normalised(weights))
    return with_weights(grammar, blocks)


def _candidates(
    grammar: Grammar, block: Block, counts: Array, allowed: Array, pseudocount: float
) -> Iterator[Array]:
    """Estimates from `counts[part, row, entry]`, starting with the one that borrows nothing."""
    yield normalised((counts + pseudocount) * allowed)
    for around in _surroundings(grammar, block, counts):
        background = normalised((around + pseudocount) * allowed)
        for strength in _STRENGTHS:
            yield normalised(counts + strength * background)


def _surroundings(grammar: Grammar, block: Block, counts: Array) -> Iterator[Array]:
    if block.kind == "run":
        for decay in _DECAYS[1:]:
            reach = _nearby(np.ones_like(counts), decay, axis=2)
            yield _nearby(counts, decay, axis=2) / np.maximum(reach, _TINY)
    elif counts.shape[1] > 1:
        given = {table.name: table.given for table in grammar.tables}.get(str(block.name))
        for decay in _DECAYS[1:] if given is None else [1.0]:
            yield _nearby(counts, decay, axis=1)


def _nearby(counts: Array, decay: float, axis: int) -> Array:
    """The sum of the other counts along an axis, each times decay ** (distance - 1)."""
    along = np.moveaxis(counts, axis, 0)
    before, after = np.zeros_like(along), np.zeros_like(along)
    for step in range(1, len(along)):
        before[step] = along[step - 1] + decay * before[step - 1]
        after[-1 - step] = along[-step] + decay * after[-step]
    return np.moveaxis(before + after, 0, axis)
