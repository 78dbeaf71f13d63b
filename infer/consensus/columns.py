"""What an alignment's columns say about which of them pair."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scfgc.errors import TooLarge

Matrix = NDArray[np.float32]

MAX_COLUMNS = 5000
MAX_ROWS = 1000

# What each of `Columns.features` is worth to a pair, in nats. benchmarks/consensus.py fits them.
WEIGHTS = {
    "pair": -0.26,
    "mismatch": -0.63,
    "wobble": 0.2,
    "pair by depth": 0.23,
    "mismatch by depth": -1.86,
    "wobble by depth": -0.82,
    "covariation by depth": 1.18,
    "one gap": -3.32,
    "two gaps": -1.48,
    "variation": 0.32,
    "lone": -0.56,
    "helix": 0.18,
    "helix GC": 0.14,
    "helix wobble": -0.27,
}

_CANONICAL = ("AU", "UA", "CG", "GC", "GU", "UG")
# A column that fewer of the rows fill is an insertion, and pairs with nothing.
_LEAST_FILLED = 0.2
# Rows start to count as alike at this identity.
_ALIKE = 0.6
# The weights were fitted on few deeper alignments, so more depth than this adds nothing.
_DEEPEST = 10.0
# A helix counts for so many pairs to each side, and each for this part of the one before.
_REACH, _DECAY = 4, 0.8


@dataclass(frozen=True)
class Columns:
    """Distinct rows, their weights, and the columns that may pair.

    The weights sum to 1. `depth` is the number of unlike rows that they amount to.
    """

    rows: list[str]
    letters: NDArray[np.uint32]
    weights: Matrix
    depth: float
    kept: NDArray[np.intp]

    @classmethod
    def of(cls, rows: Sequence[str]) -> Columns:
        """Nucleotides must be in upper case, with U for T. Order and repeats make no difference."""
        distinct = sorted({row for row in rows if row.strip("-")})
        distinct = distinct[:: -(-len(distinct) // MAX_ROWS)]
        letters = np.array(distinct).view(np.uint32).reshape(len(distinct), -1)
        shares = 1 / _alike(letters)
        weights = shares / shares.sum()
        kept = np.flatnonzero(weights @ (letters != ord("-")) >= _LEAST_FILLED)
        if len(kept) > MAX_COLUMNS:
            raise TooLarge(
                f"there are {len(kept):,} columns that are not mostly gaps, and a consensus "
                f"takes at most {MAX_COLUMNS:,}; cut the alignment into parts"
            )
        return cls(distinct, letters, weights, float(shares.sum()), kept)

    def commonest(self) -> str:
        """The letter or gap of most weight in each column."""
        kinds = np.unique(self.letters)
        totals = np.array([self.weights @ (self.letters == kind) for kind in kinds])
        return "".join(map(chr, kinds[totals.argmax(axis=0)]))

    def pair_scores(self, nucleic: bool) -> Matrix:
        """The log factor for pairing each two of the kept columns."""
        total = np.zeros((len(self.kept),) * 2, np.float32)
        for name, feature in self.features(nucleic):
            total += WEIGHTS[name] * feature
        return total

    def features(self, nucleic: bool) -> Iterator[tuple[str, Matrix]]:
        """Named measures of each two kept columns. Without `nucleic` letters, only gaps count.

        Covariation is the mean number of letters by which two rows' canonical pairs differ. A
        deeper alignment says more, so those named "by depth" are multiplied by ln(depth).
        """
        letters = self.letters[:, self.kept]
        has = {base: ((letters == ord(base)) & nucleic).astype(np.float32) for base in "ACGU"}
        gap, known = (letters == ord("-")).astype(np.float32), np.sum([*has.values()], axis=0)

        def both(first: Matrix, second: Matrix) -> Matrix:
            return (first.T * self.weights) @ second

        share = {pair: both(has[pair[0]], has[pair[1]]) for pair in _CANONICAL}
        mismatch = both(known, known) - sum(share.values())
        covariation = np.zeros_like(mismatch)
        for k, first in enumerate(_CANONICAL):
            for second in _CANONICAL[:k]:
                changes = (first[0] != second[0]) + (first[1] != second[1])
                covariation += 2 * changes * share[first] * share[second]
        strong, wobble = share["CG"] + share["GC"], share["GU"] + share["UG"]
        share.clear()
        ones = np.ones_like(mismatch)
        log_depth = np.float32(np.log(min(self.depth, _DEEPEST)))
        for name, feature in {"pair": ones, "mismatch": mismatch, "wobble": wobble}.items():
            yield name, feature
            yield f"{name} by depth", feature * log_depth
        yield "covariation by depth", covariation * log_depth

        two_gaps, gaps = both(gap, gap), self.weights @ gap
        one_gap = gaps[:, None] + gaps - 2 * two_gaps
        yield "one gap", one_gap
        yield "two gaps", two_gaps
        # The chance that two of a column's letters differ.
        counts = np.array([self.weights @ marks for marks in has.values()])
        variation = (counts * (counts.sum(0) - counts)).sum(0) / counts.sum(0).clip(1e-9) ** 2
        yield "variation", variation[:, None] + variation

        sound = np.triu(1 - mismatch - one_gap - two_gaps, 1) ** 2
        yield "lone", (1 - _beside(sound, 1)) * (1 - _beside(sound, -1))
        along = {"": ones, " GC": strong, " wobble": wobble}
        for name, feature in along.items():
            yield f"helix{name}", _along_helix(feature, sound)


def _alike(letters: NDArray[np.uint32]) -> Matrix:
    """For each row, how many are like it, itself included. One that is less alike counts less."""
    same = np.zeros((len(letters),) * 2, np.float32)
    for kind in set(np.unique(letters).tolist()) - {ord("-")}:
        marks = (letters == kind).astype(np.float32)
        same += marks @ marks.T
    identity = same / np.maximum.outer(same.diagonal(), same.diagonal())
    return np.asarray((((identity - _ALIKE) / (1 - _ALIKE)).clip(0) ** 2).sum(axis=1))


def _beside(values: Matrix, inward: int) -> Matrix:
    """At [i, j], the value of the stacked pair [i + inward, j - inward], or 0 if there is none."""
    moved = np.zeros_like(values)
    if inward > 0:
        moved[:-1, 1:] = values[1:, :-1]
    else:
        moved[1:, :-1] = values[:-1, 1:]
    return moved


def _along_helix(values: Matrix, sound: Matrix) -> Matrix:
    """The sum of `values` over the pairs that could extend each pair, as far as they are sound."""
    total = np.zeros_like(values)
    for inward in (1, -1):
        run = np.zeros_like(values)
        for _ in range(_REACH):
            run = _beside(sound * (values + _DECAY * run), inward)
        total += run
    return total
