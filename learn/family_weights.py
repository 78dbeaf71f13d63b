"""The alternatives of each step of a family grammar, weighted by counts and pseudocounts."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from scfgc.learn.family_counts import Array, Tally
from scfgc.learn.family_knots import Spans
from scfgc.learn.family_layout import Node, Step

Rows = NDArray[np.bool_]


@dataclass
class Prior:
    rows: float = 4.0
    stem_insert: float = 0.005
    loop_insert: float = 0.02
    long_share: float = 0.2
    stem_delete: float = 0.01
    loop_delete: float = 0.03
    half: float = 0.005
    go_on: float = 0.6
    go_rows: float = 2.0
    long_length: float = 10.0
    long_rows: float = 1.0
    floor: float = 0.002
    rare: float = 0.001
    letter: float = 1.5
    canonical: float = 2.0
    mutated: float = 0.5


P = Prior()
_PAIRS = np.full((4, 4), 0.004)
_PAIRS[[0, 3, 1, 2, 2, 3], [3, 0, 2, 1, 3, 2]] = 0.17, 0.17, 0.25, 0.25, 0.06, 0.06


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

    `emitted` has a weight for each subset of the step's columns that may be present. A step that
    follows a deleted one is deleted too with weight `skip`, if that is above 0, and is otherwise
    entered as usual.
    """

    emitted: dict[tuple[int, ...], float]
    inserted: dict[int, Insertion]
    skip: float = 0.0
    tables: dict[tuple[int, ...], Array] = field(default_factory=dict)


def weigh(nodes: dict[Spans, Node], tally: Tally, laplace: bool) -> dict[Spans, Choices]:
    """The choices of every step."""
    steps = [node for node in nodes.values() if isinstance(node, Step)]
    paired = {column for step in steps if len(step.columns) == 2 for column in step.columns}
    loops = _loop_middles(tally.sizes.shape[1], paired)
    parents = {step.inner: step for step in steps if step.columns}
    return {
        step.spans: _choices(step, parents.get(step.spans), tally, paired, loops, laplace)
        for step in steps
    }


def _loop_middles(slots: int, paired: set[int]) -> set[int]:
    middles, start = set(), -1
    for end in [*sorted(paired), slots]:
        if end - start >= 8 and start >= 0 and end < slots:
            middles.add((start + end + 2) // 4 * 2)
        start = end
    return middles


def _absent(step: Step, tally: Tally) -> Rows:
    return np.asarray(tally.sizes[:, step.columns].sum(axis=1) == 0)


def _choices(
    step: Step, parent: Step | None, tally: Tally, paired: set[int], loops: set[int], laplace: bool
) -> Choices:
    weights, total = tally.weights, tally.weights.sum()
    pair = len(step.columns) == 2
    delete = P.stem_delete if pair else P.loop_delete
    skip = 0.0
    if parent is not None and step.columns:
        after_gap = _absent(parent, tally)
        skipped = after_gap & _absent(step, tally) & (tally.sizes[:, step.sites].sum(axis=1) == 0)
        if (weights @ skipped + P.rows * delete * P.go_on) / (total + P.rows) >= P.rare:
            extra, rows = (1, 2) if laplace else (P.go_on * P.go_rows, P.go_rows)
            skip = (weights @ skipped + extra) / (weights @ after_gap + rows)
            weights = weights * ~skipped
    present = tally.sizes[:, step.columns] > 0
    subsets = {(): delete if step.columns else 1.0}
    if pair:
        subsets = {step.columns[:1]: P.half, step.columns[1:]: P.half} | subsets
    if step.columns:
        subsets = {step.columns: 1 - sum(subsets.values())} | subsets
    emitted = {
        subset: weights @ (present == [c in subset for c in step.columns]).all(axis=1)
        + (1 if laplace else P.rows * share)
        for subset, share in subsets.items()
    }
    inserted = {}
    for site in step.sites:
        sizes = tally.sizes[:, site]
        stem = {site - 1, site + 1} <= paired
        chance = P.stem_insert if stem else P.loop_insert
        runs = weights @ (sizes > 1)
        run = runs + P.rows * chance * P.long_share * (len(step.spans) == 1 or not stem)
        run += P.floor * (total + P.rows) * (site in loops)
        single = 1 if laplace else P.rows * chance * (1 - P.long_share)
        if run / (total + P.rows) < P.rare:
            inserted[site] = Insertion(single + weights @ sizes)
            continue
        residues = weights @ (sizes * (sizes > 1))
        length = (residues + P.long_rows * P.long_length) / (runs + P.long_rows)
        inserted[site] = Insertion(single + weights @ (sizes == 1), run, 1 - 1 / length)
    whole = sum(emitted.values()) + sum(i.single + i.run for i in inserted.values())
    return Choices(
        {subset: count / whole for subset, count in emitted.items()},
        {site: Insertion(i.single / whole, i.run / whole, i.more) for site, i in inserted.items()},
        skip,
        _tables(step, tally, laplace),
    )


def _tables(step: Step, tally: Tally, laplace: bool) -> dict[tuple[int, ...], Array]:
    tables = {}
    for column in step.columns:
        counts = tally.weights @ tally.letters(column) + (1 if laplace else P.letter / 4)
        tables[(column,)] = counts / counts.sum()
    if len(step.columns) == 2:
        left, right = map(tally.letters, step.columns)
        counts = (left.T * tally.weights) @ right
        near = (tables[step.columns[:1]][:, None] + tables[step.columns[1:]]) / 8
        counts += 1 if laplace else P.canonical * _PAIRS + P.mutated * near
        tables[step.columns] = counts.ravel() / counts.sum()
    return tables
