"""The solution of x = b + M x for any b, as a list of updates `x[target] += weight * x[source]`.

The updates are Gaussian elimination, recorded. Nothing is subtracted but a loop's weight from 1,
so small values keep their digits, and a value that should be 0 is exactly 0.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.analysis.fixpoint import Diverges, strong_components

Link = tuple[int, int, float]
Rows = dict[int, dict[int, float]]

# A loop whose weight is this near to 1 has lost too many digits to be summed.
_NEARLY = 1e-12
# Once a step costs more products than this, the rest is quicker as a dense matrix.
_SPARSE_COST = 400


class Links(NamedTuple):
    """A list of (target, source, weight), as arrays."""

    targets: NDArray[np.int32]
    sources: NDArray[np.int32]
    weights: NDArray[np.float64]


def links_of(links: list[Link]) -> Links:
    table = np.array(links, np.float64).reshape(-1, 3)
    return Links(table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2].copy())


def closure(size: int, entries: Iterable[Link]) -> Links:
    """The updates that turn b into x, for the M with these entries. Raises `Diverges`."""
    rows: list[dict[int, float]] = [{} for _ in range(size)]
    for row, column, weight in entries:
        if weight:
            rows[row][column] = rows[row].get(column, 0.0) + weight
    updates: list[Link] = []
    parts: list[Links] = []
    for members in strong_components(rows):
        inner: Rows = {member: {} for member in members}
        for row in members:
            for column, weight in rows[row].items():
                if column in inner:
                    inner[row][column] = weight
                else:
                    updates.append((row, column, weight))
        if inner[members[0]]:
            backward = _eliminate_sparse(inner, updates)
            if inner:
                parts += [links_of(updates), *_eliminate_dense(inner)]
                updates = []
            updates += reversed(backward)
    parts.append(links_of(updates))
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def _repeats(loop: float, variable: int) -> float:
    """The weight of going round a loop once or more."""
    if not loop < 1 - _NEARLY:
        raise Diverges([variable])
    return loop / (1 - loop)


def _eliminate_sparse(rows: Rows, updates: list[Link]) -> list[Link]:
    """Take the cheap variables out of `rows`. Returns the updates that find them again."""
    users: dict[int, set[int]] = defaultdict(set)
    for row, columns in rows.items():
        for column in columns:
            users[column].add(row)

    def cost(variable: int) -> int:
        return len(rows[variable]) * len(users[variable])

    backward: list[Link] = []
    waiting = sorted((cost(variable), variable) for variable in rows)
    while waiting and waiting[0][0] <= _SPARSE_COST:
        known, pivot = heapq.heappop(waiting)
        if cost(pivot) > known:
            heapq.heappush(waiting, (cost(pivot), pivot))
            continue
        own = rows.pop(pivot)
        if repeats := _repeats(own.pop(pivot, 0.0), pivot):
            updates.append((pivot, pivot, repeats))
            own = {column: weight * (1 + repeats) for column, weight in own.items()}
        above = sorted(users.pop(pivot) - {pivot})
        for row in above:
            other = rows[row]
            updates.append((row, pivot, factor := other.pop(pivot)))
            for column, weight in own.items():
                other[column] = other.get(column, 0.0) + factor * weight
        for column, weight in own.items():
            users[column].remove(pivot)
            users[column].update(above)
            backward.append((pivot, column, weight))
    return backward


def _eliminate_dense(rows: Rows) -> list[Links]:
    variables = np.array(list(rows), np.int32)
    place = {variable: at for at, variable in enumerate(rows)}
    matrix = np.zeros((len(rows), len(rows)))
    for at, columns in enumerate(rows.values()):
        matrix[at, [place[column] for column in columns]] = list(columns.values())
    # Crout's order. Each column below the diagonal, and each row above it, is one product.
    for k, variable in enumerate(rows):
        matrix[k:, k] += matrix[k:, :k] @ matrix[:k, k]
        matrix[k, k + 1 :] += matrix[k, :k] @ matrix[:k, k + 1 :]
        matrix[k, k] = _repeats(matrix[k, k], variable)
        matrix[k, k + 1 :] *= 1 + matrix[k, k]
    # By source, so that no update has to wait for the one before it.
    down, up = np.nonzero(np.tril(matrix).T), np.nonzero(np.triu(matrix, 1).T)
    return [
        Links(variables[targets], variables[sources], matrix[targets, sources])
        for sources, targets in (down, (up[0][::-1], up[1][::-1]))
    ]
