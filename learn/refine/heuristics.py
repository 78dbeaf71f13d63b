"""How differently a symbol is used in one context than in all (Bockhorst and Craven, 4.2)."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.learn.refine.contexts import Context, Uses

Heuristic = Literal["chi2", "kl", "random"]

# Where a row is used less often than this, its smoothed counts say nothing about the data.
_FEWEST_USES = 0.5


class Candidate(NamedTuple):
    """A context with its score, and the weights [row, choice] that its new symbol starts from.

    It is `supported` if its counts earn at least half of that score without smoothing. Adding 1 to
    each count of a little-used context makes it look uniform, and so unlike any peaked symbol.
    """

    context: Context
    score: float
    weights: Array
    supported: bool


def chi_squared(observed: Array, probabilities: Array) -> float:
    """Pearson's statistic for counts against a distribution with no zeros."""
    expected = observed.sum() * probabilities
    return float(((observed - expected) ** 2 / expected).sum())


def wasted_bits(observed: Array, probabilities: Array) -> float:
    """The total count times the KL divergence, in bits, of the counts from the distribution."""
    seen = observed > 0
    expected = observed.sum() * probabilities[seen]
    return float(observed[seen] @ np.log2(observed[seen] / expected))


def choose(uses: Iterable[Uses], heuristic: Heuristic, rng: random.Random) -> Candidate | None:
    """The context to expand, or None if the data use none. A random one has its χ² as score."""
    found = [candidate for symbol in uses for candidate in candidates(symbol, heuristic)]
    if not found:
        return None
    if heuristic == "random":
        return found[int(rng.random() * len(found))]
    found = [candidate for candidate in found if candidate.supported] or found
    # Scores that differ only by rounding error go to the first, so that all CPUs agree.
    best = max(candidate.score for candidate in found)
    return next(c for c in found if c.score >= best - 1e-9 * (1 + abs(best)))


def candidates(uses: Uses, heuristic: Heuristic) -> Iterator[Candidate]:
    """Each context of one symbol that the data use. Its score is summed over the rows used."""
    measure = wasted_bits if heuristic == "kl" else chi_squared
    possible = uses.weights > 0
    used = uses.counts.sum(axis=2) >= _FEWEST_USES
    smoothed = uses.counts + (used[:, :, np.newaxis] & possible)
    pooled = smoothed.sum(axis=0)
    for context, raw, counts, rows in zip(uses.contexts, uses.counts, smoothed, used, strict=False):
        score, unsmoothed, weights = 0.0, 0.0, uses.weights.copy()
        for row in np.flatnonzero(rows):
            here, everywhere = counts[row, possible[row]], pooled[row, possible[row]]
            overall = everywhere / everywhere.sum()
            score += measure(here, overall)
            unsmoothed += measure(raw[row, possible[row]], overall)
            weights[row, possible[row]] = here / here.sum()
        if rows.any():
            yield Candidate(context, score, weights, 2 * unsmoothed >= score)
