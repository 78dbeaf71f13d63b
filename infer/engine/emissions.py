"""Emission tables over codes, ambiguous ones included, as one flat array."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.ir import Emitter
from scfgc.codegen.orient import is_marked
from scfgc.codegen.plan import Plan
from scfgc.dsl.alphabet import BUILT_IN, Encoder
from scfgc.dsl.grammar import Grammar, Table
from scfgc.native.contract import Given, Kind

Array = NDArray[np.float64]


class Emissions:
    """The values of a plan's leaves. `leaves` tells the schedule where each one's values begin."""

    def __init__(self, grammar: Grammar, plan: Plan, encoder: Encoder) -> None:
        self._encoder = encoder
        self._letters = len(grammar.alphabet.letters)
        self._tables = {table.name: table for table in grammar.tables}
        self._places: dict[tuple[Emitter, bool], slice] = {}
        ambiguous = grammar.alphabet.kind in BUILT_IN
        self.code_count = len(encoder.members) if ambiguous else self._letters + 1
        self.leaves: dict[int, tuple[Given, int, bool, bool]] = {}
        parts, size = [np.zeros(1)], 1
        for index, table in enumerate(plan.tables):
            leaf = table.node.leaf
            if leaf is None:
                continue
            if isinstance(leaf.emitter, int) and not ambiguous:
                self.leaves[index] = Given.EXACT, leaf.emitter, False, leaf.watched
                continue
            key = leaf.emitter, leaf.swapped
            if key not in self._places:
                parts.append(self._over_codes(*key).ravel())
                self._places[key] = slice(size, size := size + parts[-1].size)
            marked = table.node.kind != Kind.SINGLE and is_marked(grammar, leaf.emitter)
            given = _given(
                self._tables.get(leaf.emitter) if isinstance(leaf.emitter, str) else None
            )
            self.leaves[index] = given, self._places[key].start, marked, leaf.watched
        self.values = np.concatenate(parts)

    def table_counts(self, counts: Array) -> dict[str, Array]:
        """Counts by table entry, from counts laid out as `values` is.

        The count of an ambiguous code is shared among the entries in proportion to their values.
        """
        found = {name: np.zeros(np.shape(table.rows)) for name, table in self._tables.items()}
        for (emitter, swapped), place in self._places.items():
            if self._is_by_letter(emitter):
                found[str(emitter)] += counts[place][:-1]
            elif isinstance(emitter, str) and counts[place].any():
                rows, maps, order = self._axes(self._tables[emitter], swapped)
                values = self.values[place]
                shares = np.divide(counts[place], values, where=values > 0, out=0 * values)
                shape = [*rows.shape[: rows.ndim - len(maps)], *map(len, maps)]
                shares = shares.reshape([shape[axis] for axis in order]).transpose(
                    np.argsort(order)
                )
                found[emitter] += (rows * _apply([m.T for m in maps], shares)).reshape(
                    found[emitter].shape
                )
        return found

    def _is_by_letter(self, emitter: Emitter) -> bool:
        """Whether it is one row whose codes are its letters, and then one for no letter.

        Such a table needs no map from letters to codes, which for a lexicon would take gigabytes.
        """
        table = self._tables.get(emitter) if isinstance(emitter, str) else None
        exact = self.code_count == self._letters + 1
        return exact and table is not None and table.kind == "single" and not table.given

    def _over_codes(self, emitter: Emitter, swapped: bool) -> Array:
        if self._is_by_letter(emitter):
            return np.append(self._tables[str(emitter)].rows[0], 0.0)
        members = self._encoder.members
        if isinstance(emitter, int):
            return members[:, emitter]
        if isinstance(emitter, tuple):
            first, second = emitter[::-1] if swapped else emitter
            return np.outer(members[:, first], members[:, second])
        rows, maps, order = self._axes(self._tables[emitter], swapped)
        return _apply(maps, rows).transpose(order)

    def _axes(self, table: Table, swapped: bool) -> tuple[Array, list[Array], list[int]]:
        """The table with an axis for each letter, a map to codes for each, and the kernels' order.

        A table that is not `given` has a first axis for its rows, which needs no map.
        """
        members = self._encoder.members
        # An unknown neighbour averages the rows that it could select; the last code is any letter.
        neighbours = np.where(members.any(axis=1, keepdims=True), members, 1.0)
        neighbours /= neighbours.sum(axis=1, keepdims=True)
        maps = [neighbours] * {None: 0, "outer": 2}.get(table.given, 1)
        shape = [self._letters] * len(maps) or [len(table.rows)]
        first, second = (len(shape) + 1, len(shape)) if swapped else (len(shape), len(shape) + 1)
        order = [0, first, 1, second] if table.given == "outer" else [0, first, second]
        if table.kind == "single":
            order = [0, 1]
        emitted = [members] * (1 if table.kind == "single" else 2)
        return np.reshape(table.rows, shape + [self._letters] * len(emitted)), maps + emitted, order


def _apply(maps: list[Array], tensor: Array) -> Array:
    """`tensor` with each of its last axes multiplied by its matrix."""
    axis = tensor.ndim - len(maps)
    for matrix in maps:
        tensor = np.tensordot(tensor, matrix, axes=(axis, 1))
    return tensor


def _given(table: Table | None) -> Given:
    if table is None:
        return Given.PLAIN
    if table.by_length:
        return Given.BY_LENGTH
    return Given[table.given.upper()] if table.given else Given.PLAIN
