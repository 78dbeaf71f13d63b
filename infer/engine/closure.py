"""The factors that solve a silent cycle, as `codegen/cycles.py` defines them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.cycles import Cycle

Array = NDArray[np.float64]
Places = NDArray[np.intp]

# Empty yields are known to about this, so a cycle's weight that is as near to 1 counts as 1.
_NEARLY = 1e-7


def closure(
    cycle: Cycle, steps: Array, rows: Places, columns: Places, best: bool, logs: bool = False
) -> Array | None:
    """[case, entry]: the factors in these `rows` and `columns`, or None if a sum is infinite.

    `steps[case, step]` has the weights of the cycle's steps. With `logs`, all values are
    logarithms. The factors are found by elimination without subtracting.
    """
    plus = np.maximum if best else np.logaddexp if logs else np.add
    times = np.add if logs else np.multiply
    zero, one = (np.full(len(steps), value) for value in ((-np.inf, 0.0) if logs else (0.0, 1.0)))
    endless = False

    def repeats(loop: Array) -> Array:
        """The worth of going round a loop any number of times."""
        nonlocal endless
        loop = np.exp(loop) if logs else loop
        endless |= not (loop <= 1 - _NEARLY).all()
        return one if best else -np.log1p(-loop) if logs else 1 / (1 - loop)

    factors: list[dict[int, Array]] = [{} for _ in cycle.members]
    for (row, column), weight in zip(cycle.edges(), steps.T, strict=True):
        factors[row][column] = plus(factors[row].get(column, zero), weight)
    hubs = cycle.hubs()
    place = np.full(len(cycle.members), -1)
    place[hubs] = range(len(hubs))
    to_hubs: dict[int, Array] = {}  # [hub, case]: the paths that end at the first hub they meet
    with np.errstate(all="ignore"):
        for row in (*cycle.others, *hubs):
            again = one if place[row] >= 0 else repeats(factors[row].pop(row, zero))
            factors[row] = {column: times(again, step) for column, step in factors[row].items()}
            paths = to_hubs[row] = np.tile(zero, (len(hubs), 1))
            for column, weight in factors[row].items():
                if place[column] >= 0:
                    paths[place[column]] = plus(paths[place[column]], weight)
                else:
                    plus(paths, times(weight, to_hubs[column]), out=paths)
            factors[row][row] = again
        paths = np.array([to_hubs[hub] for hub in hubs])
        for middle in range(len(hubs)):
            entering = times(paths[:, middle, None], repeats(paths[middle, middle]))
            plus(paths, times(entering, paths[middle]), out=paths)
    if endless:
        return None
    diagonal = np.diag_indices(len(hubs))
    paths[diagonal] = plus(paths[diagonal], one)
    found: Array = paths[place[rows], place[columns]]
    for entry in np.flatnonzero((place[rows] < 0) | (place[columns] < 0)):
        found[entry] = factors[rows[entry]][columns[entry]]
    return found.T
