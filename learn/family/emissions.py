"""The emission tables of a family grammar, from counts and a mixture prior.

A column is taken to be of one of a few kinds, such as "a conserved G" or "any purine". Each kind
has its own pseudocounts, and the column's counts say how likely each kind is. Before that, all
counts are scaled down until the tables are no sharper than distant members bear out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scfgc.learn.family.counts import Array, Tally

Columns = tuple[int, ...]

# The information that the tables may hold: so many bits a column, or in all for a short family.
BITS_A_COLUMN, BITS_IN_ALL = 0.8, 60.0
_BISECTIONS = 10

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


@dataclass(frozen=True)
class Mixture:
    """A mixture of Dirichlet distributions."""

    weights: Array  # [kinds]
    pseudocounts: Array  # [kinds, entries]

    def estimate(self, counts: Array) -> Array:
        """The mean of the posterior for each row of `counts`."""
        sums = counts[:, None] + self.pseudocounts
        evidence = np.log(self.weights) + _log_beta(sums) - _log_beta(self.pseudocounts)
        chances = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("rk,rke->re", chances / sums.sum(axis=2), sums))


def _log_beta(values: Array) -> Array:
    return np.asarray(_log_gamma(values).sum(axis=-1) - _log_gamma(values.sum(axis=-1)))


def _mixture(text: str) -> Mixture:
    """From a line for each kind: its weight, and then its pseudocounts."""
    rows = np.array([line.split() for line in text.strip().splitlines()], float)
    return Mixture(rows[:, 0], rows[:, 1:])


# Fitted by benchmarks/family_priors.py. Entries run A, C, G, U, and AA, AC, ... UU.
LETTERS = _mixture("""
0.22 4.745 0.108 0.148 0.150
0.08 0.091 3.120 0.089 0.115
0.12 0.075 0.093 2.467 0.153
0.15 0.199 0.146 0.082 1.813
0.08 1.692 0.331 4.951 0.466
0.09 0.662 1.662 0.223 1.346
0.26 4.575 3.203 2.656 4.787
""")
PAIRS = _mixture("""
0.06 0.015 0.022 0.014 13.64 0.016 0.013 0.419 0.019 0.014 0.316 0.015 0.148 0.334 0.014 0.153 0.019
0.20 0.011 0.011 0.014 0.147 0.037 0.016 4.861 0.007 0.014 0.138 0.025 0.043 0.517 0.010 0.229 0.010
0.23 0.008 0.036 0.010 0.580 0.018 0.012 0.110 0.011 0.047 3.855 0.050 0.271 0.099 0.023 0.045 0.020
0.11 0.016 0.014 0.012 0.263 0.045 0.025 0.594 0.015 0.021 0.217 0.013 0.074 7.590 0.012 0.259 0.024
0.23 0.066 0.057 0.032 2.428 0.036 0.025 1.223 0.089 0.025 1.835 0.028 0.514 1.097 0.062 0.235 0.242
0.06 0.539 0.164 0.396 0.307 0.287 0.177 0.942 0.140 0.287 0.509 0.200 0.141 1.722 0.275 0.869 0.307
0.11 0.015 0.026 0.010 0.040 0.030 0.023 0.041 0.074 0.045 0.053 0.014 0.117 0.039 0.018 0.087 0.042
""")
_LAPLACE = Mixture(np.ones(1), np.ones((1, 4))), Mixture(np.ones(1), np.ones((1, 16)))


def counts_of(tally: Tally) -> tuple[Array, Array]:
    """The weighted counts of each unpaired column's letters, and of each pair's."""
    letters = [tally.letters(2 * column + 1) for column in range(len(tally.columns))]
    paired = {column for pair in tally.pairs for column in pair}
    singles = [tally.weights @ shares for at, shares in enumerate(letters) if at not in paired]
    pairs = [(letters[i].T * tally.weights) @ letters[j] for i, j in tally.pairs]
    return np.reshape(singles, (-1, 4)), np.reshape(pairs, (-1, 16))


def entropy_scale(singles: Array, pairs: Array, priors: tuple[Mixture, Mixture]) -> float:
    """The largest factor on the counts, up to 1, that keeps the tables within their bits."""
    allowed = max(BITS_IN_ALL, BITS_A_COLUMN * (len(singles) + 2 * len(pairs)))

    def fits(scale: float) -> bool:
        found = priors[0].estimate(scale * singles), priors[1].estimate(scale * pairs)
        return bool(sum((p * np.log2(p * p.shape[1])).sum() for p in found) <= allowed)

    if fits(1.0):
        return 1.0
    low, high = -10.0, 0.0  # powers of 2
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(2**middle) else (low, middle)
    return float(2**low)


def emission_tables(tally: Tally, laplace: bool) -> dict[Columns, Array]:
    """The table of each column's slot, and of each pair's two slots."""
    priors = _LAPLACE if laplace else (LETTERS, PAIRS)
    singles, pairs = counts_of(tally)
    scale = 1.0 if laplace else entropy_scale(singles, pairs, priors)
    slots = range(1, 2 * len(tally.columns), 2)
    letters = np.array([tally.weights @ tally.letters(slot) for slot in slots])
    keys = [(slot,) for slot in slots] + [(2 * i + 1, 2 * j + 1) for i, j in tally.pairs]
    found = [*priors[0].estimate(scale * letters), *priors[1].estimate(scale * pairs)]
    return dict(zip(keys, found, strict=True))
