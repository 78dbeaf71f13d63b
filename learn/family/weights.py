"""The alternatives of each step of a family grammar, weighted by counts and pseudocounts.

The prior's figures are the round numbers that gave held-out rows the highest likelihood, on the
families that docs/families.md lists. `_PAIRS`, `_RARE` and those for runs in loops are judgement.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scfgc.learn.family.counts import Array, Tally
from scfgc.learn.family.knots import Spans, knots_of
from scfgc.learn.family.layout import Node, Step

Rows = NDArray[np.bool_]
Columns = tuple[int, ...]

# Gaps: the prior is worth so many rows, in which these are the chances.
_GAP_ROWS = 3.0
_INSERT_IN_STEM, _INSERT_IN_LOOP = 0.003, 0.01
_DELETE_PAIR, _DELETE_HALF, _DELETE_COLUMN = 0.01, 0.01, 0.02
# Runs of gaps: the prior is worth one run.
_RUN_SHARE = 0.3  # of insertions
_RUN_LENGTH = 2.0
_DELETE_AGAIN = 0.8
# Curated alignments leave out members with introns and the like, so however many rows lack one,
# the middle of each loop of so many columns opens a run at least this often. It is expected to be
# long, but less so within a knot, where room for it multiplies every table.
_LOOP_COLUMNS, _RUN_IN_LOOP = 3, 0.002
_LENGTH_IN_LOOP, _LENGTH_IN_KNOT = 20.0, 6.0
# A run that is rarer than this gets no nonterminal of its own, which keeps parsing quick.
_RARE = 0.001
# Emissions: the pseudocounts of one table in all, and how those of a pair are shared.
_LETTER_ROWS, _PAIR_ROWS = 0.5, 1.0
_ONE_SIDE_KEPT = 0.2
_PAIRS = np.array(
    [
        [0.004, 0.004, 0.004, 0.170],
        [0.004, 0.004, 0.250, 0.004],
        [0.004, 0.250, 0.004, 0.060],
        [0.170, 0.004, 0.060, 0.004],
    ]
)


@dataclass(frozen=True)
class Insertion:
    """The weights of inserting one residue at a site, and of opening a run there.

    A run goes on with weight `more` after each residue. It is left out where `run` is 0.
    """

    single: float
    run: float = 0.0
    more: float = 0.0


@dataclass(frozen=True)
class Choices:
    """A step's weights, which sum to 1, and its emissions.

    `emitted` and `tables` are keyed by those of the step's columns that are present. A step that
    follows a deleted one is deleted too with weight `skip`, and is otherwise entered as usual.
    """

    emitted: dict[Columns, float]
    inserted: dict[int, Insertion]
    skip: float
    tables: dict[Columns, Array]


def weigh(nodes: dict[Spans, Node], tally: Tally, laplace: bool) -> dict[Spans, Choices]:
    """The choices of every step. `laplace` makes the pseudocount of each event and letter 1."""
    steps = [node for node in nodes.values() if isinstance(node, Step)]
    parents = {step.inner: step for step in steps if step.columns}
    estimator = _Estimator(tally, laplace)
    return {step.spans: estimator.choices(step, parents.get(step.spans)) for step in steps}


class _Estimator:
    def __init__(self, tally: Tally, laplace: bool) -> None:
        self.tally, self.laplace = tally, laplace
        self.rows = float(tally.weights.sum()) + _GAP_ROWS
        self.paired = {2 * column + 1 for pair in tally.pairs for column in pair}
        ends = sorted(self.paired)
        knots = [(2 * knot[0][0], 2 * max(j for _, j in knot)) for knot in knots_of(tally.pairs)]
        self.loop_middles = {  # with the expected length of a run there
            (left + right + 2) // 4 * 2: (
                _LENGTH_IN_KNOT if any(i < left < j for i, j in knots) else _LENGTH_IN_LOOP
            )
            for left, right in zip(ends, ends[1:], strict=False)
            if (right - left) // 2 > _LOOP_COLUMNS
        }

    def choices(self, step: Step, parent: Step | None) -> Choices:
        skip, skipped = self._skip(step, parent)
        present = self.tally.sizes[:, step.columns] > 0
        emitted = {
            columns: self._count((present == np.isin(step.columns, columns)).all(1) & ~skipped)
            + self._pseudocount(_GAP_ROWS * chance)
            for columns, chance in _chances(step.columns).items()
        }
        inserted = {site: self._insertion(site, len(step.spans)) for site in step.sites}
        total = sum(emitted.values()) + sum(i.single + i.run for i in inserted.values())
        return Choices(
            {columns: count / total for columns, count in emitted.items()},
            {s: Insertion(i.single / total, i.run / total, i.more) for s, i in inserted.items()},
            skip,
            self._tables(step.columns),
        )

    def _count(self, events: NDArray[np.bool_ | np.int32]) -> float:
        return float(self.tally.weights @ events)

    def _pseudocount(self, informed: float) -> float:
        return 1.0 if self.laplace else informed

    def _lacking(self, slots: Columns) -> Rows:
        return np.asarray(self.tally.sizes[:, slots].sum(axis=1) == 0)

    def _skip(self, step: Step, parent: Step | None) -> tuple[float, Rows]:
        """The weight of going on with a run of deletions, and the rows that do."""
        none = np.zeros(len(self.tally.weights), bool)
        if parent is None or not step.columns:
            return 0.0, none
        after_gap = self._lacking(parent.columns)
        skipped = after_gap & self._lacking(step.columns + step.sites)
        expected = _GAP_ROWS * _chances(parent.columns)[()] * _DELETE_AGAIN
        if self._count(skipped) + expected < _RARE * self.rows:
            return 0.0, none
        again, stop = self._pseudocount(_DELETE_AGAIN), self._pseudocount(1 - _DELETE_AGAIN)
        return (self._count(skipped) + again) / (self._count(after_gap) + again + stop), skipped

    def _insertion(self, site: int, dimension: int) -> Insertion:
        """With counts in place of the first two weights."""
        sizes, in_stem = self.tally.sizes[:, site], {site - 1, site + 1} <= self.paired
        expected = _GAP_ROWS * (_INSERT_IN_STEM if in_stem else _INSERT_IN_LOOP)
        single, runs = self._pseudocount(expected * (1 - _RUN_SHARE)), self._count(sizes > 1)
        # Within a crossing stem, room for a run that nobody has seen would multiply every table.
        run = runs + expected * _RUN_SHARE * (dimension == 1 or not in_stem)
        run += _RUN_IN_LOOP * self.rows * (site in self.loop_middles)
        if run < _RARE * self.rows:
            return Insertion(single + self._count(sizes))
        residues = self._count(sizes * (sizes > 1)) + self.loop_middles.get(site, _RUN_LENGTH)
        return Insertion(single + self._count(sizes == 1), run, 1 - (runs + 1) / residues)

    def _tables(self, columns: Columns) -> dict[Columns, Array]:
        letters, weights = [self.tally.letters(column) for column in columns], self.tally.weights
        tables: dict[Columns, Array] = {
            (column,): _normalised(weights @ shares + self._pseudocount(_LETTER_ROWS / 4))
            for column, shares in zip(columns, letters, strict=True)
        }
        if len(columns) == 2:
            one_side_kept = _normalised(tables[columns[:1]][:, None] + tables[columns[1:]])
            expected = (1 - _ONE_SIDE_KEPT) * _PAIRS + _ONE_SIDE_KEPT * one_side_kept
            counts = (letters[0].T * weights) @ letters[1]
            counts += 1.0 if self.laplace else _PAIR_ROWS * expected
            tables[columns] = _normalised(counts.ravel())
        return tables


def _chances(columns: Columns) -> dict[Columns, float]:
    """The prior chance of each subset of a step's columns being the ones present."""
    if len(columns) == 2:
        halves: dict[Columns, float] = {columns[:1]: _DELETE_HALF, columns[1:]: _DELETE_HALF}
        return {columns: 1 - 2 * _DELETE_HALF - _DELETE_PAIR, **halves, (): _DELETE_PAIR}
    return {columns: 1 - _DELETE_COLUMN, (): _DELETE_COLUMN} if columns else {(): 1.0}


def _normalised(counts: Array) -> Array:
    return counts / float(counts.sum())
