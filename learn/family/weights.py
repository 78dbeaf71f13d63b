"""The alternatives of each step of a family grammar, weighted by counts and pseudocounts.

The figures are round numbers that suit held-out rows; benchmarks/experiments.md says how.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scfgc.learn.family.counts import Array, Tally
from scfgc.learn.family.emissions import Columns, emission_tables
from scfgc.learn.family.knots import Spans, knots_of
from scfgc.learn.family.layout import Node, Step

Rows = NDArray[np.bool_]

# Gaps: the prior is worth so many rows, in which these are the chances.
_ROWS, _ROWS_FOR_PAIR = 2.0, 8.0
_INSERT_IN_STEM, _INSERT_IN_LOOP = 0.005, 0.03
_DELETE_PAIR, _DELETE_HALF, _DELETE_COLUMN = 0.01, 0.006, 0.05
# In a crossing stem, room for gaps multiplies every table, so the chances are this much lower.
_CROSSING = 0.3
# Runs of gaps: the prior is worth one run.
_RUN_LENGTH, _DELETE_AGAIN = 3.0, 0.7
# Curated alignments leave out members with introns and the like, so however many rows lack one,
# the middle of each loop opens a run of insertions. These are its chance and its mean length. The
# long one is for hairpin loops and those of so many columns, outside knots.
_LONG_RUN, _SHORT_RUN, _LONG_LOOP = (0.01, 15.0), (0.005, 6.0), 8
_SHORTEST_LOOP_IN_KNOT = 3
# A run that is rarer than this gets no nonterminal of its own, which keeps parsing quick.
_RARE = 0.001
# A local end replaces a pair and all that it closes by any residues, of this mean number. It may
# stand for so many columns, and for no more than half of the consensus.
_END, END_LENGTH, _END_COLUMNS = 0.004, 12.0, 60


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

    `emitted` and `tables` are keyed by those of the step's columns that are present, and `end` is
    the weight of a local end. A step that follows a deleted one is deleted too with weight `skip`,
    and is otherwise entered as usual.
    """

    emitted: dict[Columns, float]
    inserted: dict[int, Insertion]
    end: float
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
        self.tables = emission_tables(tally, laplace)
        self.rows = float(tally.weights.sum()) + _ROWS
        self.paired = {2 * column + 1 for pair in tally.pairs for column in pair}
        self.runs = _runs_in_loops(tally)

    def choices(self, step: Step, parent: Step | None) -> Choices:
        skip, skipped = self._skip(step, parent)
        present = self.tally.sizes[:, step.columns] > 0
        rows = _ROWS_FOR_PAIR if len(step.columns) == 2 else _ROWS
        counts = {
            columns: self._count((present == np.isin(step.columns, columns)).all(1) & ~skipped)
            + self._pseudocount(rows * chance)
            for columns, chance in _chances(step).items()
        }
        odds = {site: self._insertion(site, len(step.spans) > 1) for site in step.sites}
        end = self._end(step)
        onward = (1 - end) / (1 + sum(i.single + i.run for i in odds.values()))
        return Choices(
            {columns: onward * count / sum(counts.values()) for columns, count in counts.items()},
            {s: Insertion(onward * i.single, onward * i.run, i.more) for s, i in odds.items()},
            end,
            skip,
            {columns: self.tables[columns] for columns in counts if columns},
        )

    def _count(self, events: NDArray[np.bool_ | np.int32]) -> float:
        return float(self.tally.weights @ events)

    def _pseudocount(self, informed: float) -> float:
        return 1.0 if self.laplace else informed

    def _lacking(self, slots: Columns) -> Rows:
        return np.asarray(self.tally.sizes[:, slots].sum(axis=1) == 0)

    def _end(self, step: Step) -> float:
        if self.laplace or len(step.columns) < 2 or len(step.spans) > 1:
            return 0.0
        ((first, last),) = step.spans
        return _END * ((last - first) // 2 <= min(_END_COLUMNS, len(self.tally.columns) / 2))

    def _skip(self, step: Step, parent: Step | None) -> tuple[float, Rows]:
        """The weight of going on with a run of deletions, and the rows that do."""
        none = np.zeros(len(self.tally.weights), bool)
        if parent is None or not step.columns:
            return 0.0, none
        after_gap = self._lacking(parent.columns)
        skipped = after_gap & self._lacking(step.columns + step.sites)
        expected = _ROWS * _chances(parent)[()] * _DELETE_AGAIN
        if self._count(skipped) + expected < _RARE * self.rows:
            return 0.0, none
        again, stop = self._pseudocount(_DELETE_AGAIN), self._pseudocount(1 - _DELETE_AGAIN)
        return (self._count(skipped) + again) / (self._count(after_gap) + again + stop), skipped

    def _insertion(self, site: int, crossing: bool) -> Insertion:
        """With the odds against going on in place of the first two weights."""
        sizes, in_stem = self.tally.sizes[:, site], {site - 1, site + 1} <= self.paired
        expected = _ROWS * (_INSERT_IN_STEM if in_stem else _INSERT_IN_LOOP)
        single = self._pseudocount(expected * (_CROSSING if crossing else 1))
        chance, length = self.runs.get(site, (0.0, _RUN_LENGTH))
        runs = self._count(sizes > 1)
        run = runs / self.rows + (0 if crossing else chance)
        if run < _RARE:
            return Insertion((single + self._count(sizes)) / self.rows)
        more = 1 - (runs + 1) / (self._count(sizes * (sizes > 1)) + length)
        return Insertion((single + self._count(sizes == 1)) / self.rows, run, more)


def _runs_in_loops(tally: Tally) -> dict[int, tuple[float, float]]:
    """The site in the middle of each loop, with the chance and the mean length of a run there."""
    partner = dict(tally.pairs) | {j: i for i, j in tally.pairs}
    knots = [(knot[0][0], max(j for _, j in knot)) for knot in knots_of(tally.pairs)]
    found = {}
    for left, right in pairwise(sorted(partner)):
        columns, middle = right - left - 1, (left + right + 2) // 2 * 2
        if any(i <= left < j for i, j in knots):
            if columns >= _SHORTEST_LOOP_IN_KNOT:
                found[middle] = _SHORT_RUN
        elif partner[left] == right or columns >= _LONG_LOOP:
            found[middle] = _LONG_RUN
        elif columns or partner[left] - partner[right] != 1:
            found[middle] = _SHORT_RUN
    return found


def _chances(step: Step) -> dict[Columns, float]:
    """The prior chance of each subset of a step's columns being the ones present."""
    columns, share = step.columns, _CROSSING if len(step.spans) > 1 else 1.0
    gaps: dict[Columns, float] = {(): share * _DELETE_COLUMN} if columns else {}
    if len(columns) == 2:
        half = share * _DELETE_HALF
        gaps = {columns[:1]: half, columns[1:]: half, (): share * _DELETE_PAIR}
    return {columns: 1 - sum(gaps.values()), **gaps}
