"""What a table emits where scores give a weight to each letter, in place of the residue.

A table of pairs is a matrix M, and its value at positions p and q is `first[p] @ M @ second[q]`.
Where it depends on a neighbour, the vectors run over that neighbour's letters too. A table of
single residues is the same with one column. All of it is done in logarithms.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.dsl.grammar import Table
from scfgc.infer.input import Array, Codes
from scfgc.infer.parameters import Places

# In nats. The product of two factors within this of their rows' greatest is a normal float.
_SPREAD = 340.0


class Profile:
    """One table under its `scores`, [position, letter]. `swapped` is as in a `Leaf`.

    `logs` has its value at [p, q] for a pair, or at [p, 0] for a single residue.
    """

    def __init__(
        self,
        places: Places,
        weights: Array,
        table: Table,
        swapped: bool,
        scores: Array,
        neighbours: Array | None,
    ) -> None:
        """`neighbours` is that of `neighbour_logs`, for a table that is `given` them."""
        self.name, self.single = table.name, table.kind == "single"
        n, k = self._shape = scores.shape
        place = places.tables[table.name]
        index: NDArray[np.intp] = np.arange(place.start, place.stop)
        self._first, self._second = scores, np.zeros((1, 1)) if self.single else scores
        if self.single:
            index = index.reshape(1, -1, 1)
        else:
            index = index.reshape(-1, k, k).transpose((0, 2, 1) if swapped else (0, 1, 2))
        if neighbours is not None and table.given:
            self._first = _with(
                neighbours[2:] if table.given == "right" else neighbours[:n], scores
            )
            if table.given == "outer":
                self._second = _with(neighbours[2:], scores)
                index = index.reshape(k, k, k, k).transpose(0, 2, 1, 3).reshape(1, k * k, k * k)
        self._index = index
        self._matrices = _log(weights[index])
        self._rows: NDArray[np.intp] | None = None  # [p, q]: which matrix applies
        if table.by_length:
            lengths = np.arange(n)[None, :] - np.arange(n)[:, None] + 1
            self._rows = interval_index(places.grammar, n)[np.maximum(lengths, 0)]
        self.logs: Array = np.zeros((0, len(self._second)))
        for row, where in self._regions():
            values = _product(_product(self._first, self._matrices[row]), self._second.T)
            self.logs = np.where(where, values, self.logs) if len(self.logs) else values

    def add_counts(self, uses: Array, counts: Array, weight: float) -> Array:
        """The derivatives by the scores, from the expected `uses` of `logs`.

        Those by the log weights, times `weight`, are added to `counts`.
        """
        first, second, (n, k) = self._first, self._second, self._shape
        shares = np.subtract(_log(uses), self.logs, np.full_like(uses, -np.inf), where=uses > 0)
        found = np.zeros((n, k))
        for row, where in self._regions():
            own, matrix = np.where(where, shares, -np.inf), self._matrices[row]
            onward = _product(own, second)
            counts[self._index[row]] += weight * np.exp(matrix + _product(first.T, onward))
            sides = [first + _product(onward, matrix.T)]
            if not self.single:
                sides.append(second + _product(_product(own.T, first), matrix))
            for side in sides:
                found += np.exp(side).reshape(n, side.shape[1] // k, k).sum(axis=1)
        return found

    def _regions(self) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        if self._rows is None:
            yield 0, np.ones((), bool)
        else:
            yield from ((row, self._rows == row) for row in np.unique(self._rows).tolist())


def neighbour_logs(encoder: Encoder, codes: Codes) -> Array:
    """[position + 1, letter]: the log of a letter's share as a neighbour, past both ends too."""
    shares = np.zeros((len(codes) + 2, len(encoder.alphabet.letters)))
    for position, code in enumerate(codes.tolist(), 1):
        shares[position, encoder.included(code)] = 1.0
    shares[~shares.any(axis=1)] = 1.0
    return _log(shares / shares.sum(axis=1, keepdims=True))


def _with(neighbours: Array, scores: Array) -> Array:
    n, k = scores.shape
    return (neighbours[:, :, None] + scores[:, None, :]).reshape(n, k * k)


def _log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _product(a: Array, b: Array) -> Array:
    """log(exp(a) @ exp(b)), with nothing lost to the range of a float."""
    (top_a, rest_a), (top_b, rest_b) = _from_top(a, 1), _from_top(b, 0)
    if not any(((rest < -_SPREAD) & (rest > -np.inf)).any() for rest in (rest_a, rest_b)):
        product: Array = np.exp(rest_a) @ np.exp(rest_b)
        with np.errstate(divide="ignore"):
            np.log(product, out=product)
        product += top_a
        product += top_b
        return product
    product = np.empty((len(a), b.shape[1]))
    for at, row in enumerate(a):
        top, rest = _from_top(row[:, None] + b, 0)
        product[at] = top + _log(np.exp(rest).sum(axis=0))
    return product


def _from_top(logs: Array, axis: int) -> tuple[Array, Array]:
    """The greatest along an axis, or 0 if all are -inf; and the values less that."""
    top = logs.max(axis=axis, keepdims=True, initial=-np.inf)
    top[top == -np.inf] = 0.0
    return top, logs - top
