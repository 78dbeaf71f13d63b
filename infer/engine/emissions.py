"""Emission tables over codes, ambiguous ones included, as one flat array."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.ir import Emitter, Leaf
from scfgc.codegen.plan import Plan
from scfgc.dsl.alphabet import BUILT_IN, Encoder
from scfgc.dsl.grammar import Table
from scfgc.infer.parameters import Places
from scfgc.native.contract import Given, Kind

Array = NDArray[np.float64]


class Emissions:
    """Where the values of a plan's leaves are in the array. It serves every set of parameters.

    `leaves` tells the schedule where each one's values begin. The codes are all the encoder's, or
    with `letters_only` just the letters and the last code, which stands past a sequence's ends.
    A table that is `replaced` has the value 1 throughout, as scores bring its weights.
    """

    def __init__(
        self,
        places: Places,
        plan: Plan,
        encoder: Encoder,
        letters_only: bool = False,
        replaced: frozenset[str] = frozenset(),
    ) -> None:
        grammar = places.grammar
        letters, tables = len(grammar.alphabet.letters), {t.name: t for t in grammar.tables}
        self.ambiguous = grammar.alphabet.kind in BUILT_IN
        members = encoder.members if self.ambiguous else None
        if members is not None and letters_only:
            members = members[[*range(letters), -1]]
        self.code_count = letters + 1 if members is None else len(members)
        leaves = {at: t.node.leaf for at, t in enumerate(plan.tables) if t.node.leaf is not None}

        begins: dict[tuple[Emitter, bool], int] = {}
        fixed, alike = [np.zeros(1)], defaultdict(list)
        self.size = 1
        for emitter, swapped in dict.fromkeys((x.emitter, x.swapped) for x in leaves.values()):
            table = tables[emitter] if isinstance(emitter, str) else None
            if table is not None and table.name not in replaced:
                alike[table.kind == "single", table.given, len(table.rows), swapped].append(table)
            elif members is not None or not isinstance(emitter, int):
                fixed.append(_fixed(table or emitter, swapped, members, letters))
                begins[emitter, swapped], self.size = self.size, self.size + len(fixed[-1])
        self._fixed = np.concatenate(fixed)
        self._groups: list[tuple[slice, _Group]] = []
        for (*_, swapped), same in alike.items():
            group, begin = _Group(places, same, swapped, members), self.size
            for table in same:
                begins[table.name, swapped], self.size = self.size, self.size + group.each
            self._groups.append((slice(begin, self.size), group))

        def describe(leaf: Leaf, kind: Kind) -> tuple[Given, int, bool, bool]:
            if members is None and isinstance(leaf.emitter, int):
                return Given.EXACT, leaf.emitter, False, leaf.watched
            table = tables[leaf.emitter] if isinstance(leaf.emitter, str) else None
            marked = kind != Kind.SINGLE and (table is None or table.kind == "pair")
            given = Given.PLAIN if table is None or table.name in replaced else _given(table)
            return given, begins[leaf.emitter, leaf.swapped], marked, leaf.watched

        self.leaves = {at: describe(leaf, plan.tables[at].node.kind) for at, leaf in leaves.items()}

    def values(self, weights: Array) -> Array:
        """The array, from the flat array of a grammar's weights."""
        return np.concatenate([self._fixed, *(group.values(weights) for _, group in self._groups)])

    def add_counts(self, weights: Array, values: Array, uses: Array, counts: Array) -> None:
        """Add the expected uses of each weight to `counts`, from those of the `values`.

        The uses of an ambiguous code are shared among the entries in proportion to their weights.
        """
        for place, group in self._groups:
            if group.copies:  # as a lexicon does, of which a sentence uses very little
                used = np.flatnonzero(uses[place] > 0)
                counts[group.sources[used]] += uses[place][used]
            else:
                shares = uses[place] / (values[place] + (values[place] == 0))
                counts[group.index] += weights[group.index] * group.pull_back(shares)


class _Group:
    """Tables of one shape, stacked, with a linear map from their entries to values over codes.

    `members` is [code, letter], or None where each code is a letter but the last, which is none.
    """

    def __init__(
        self, places: Places, tables: list[Table], swapped: bool, members: Array | None
    ) -> None:
        table, letters = tables[0], len(places.grammar.alphabet.letters)
        own = (places.tables[each.name] for each in tables)
        self.index = np.concatenate([np.arange(place.start, place.stop) for place in own])
        given, emitted = {None: 0, "outer": 2}.get(table.given, 1), 1 + (table.kind != "single")
        self._letters, self._codes = letters, letters + 1 if members is None else len(members)
        # A matrix for each axis of letters: those of the neighbours, and then of the residues.
        self._maps: list[Array | None] = [_neighbours(members, letters) for _ in range(given)]
        self._maps += [members] * emitted
        self.each = self._codes ** len(self._maps) * (1 if given else len(table.rows))
        # Kernels want the residues in sequence order, each after its own neighbour.
        residues = list(range(given, given + emitted))[:: -1 if swapped else 1]
        order = [0, residues[0], 1, residues[1]] if given == 2 else [*range(given), *residues]
        self._order = [len(self._maps), *order]
        self._shape = [self._codes] * len(self._maps) + [
            len(tables) * (1 if given else len(table.rows))
        ]
        self.copies = members is None and not given  # whether each value is just one entry, or 0
        self._ordered_shape = [self._shape[axis] for axis in self._order]
        self._inverse_order = [self._order.index(axis) for axis in range(len(self._order))]

    def values(self, weights: Array) -> Array:
        # Each product maps the last axis and makes it the first, so the stack's own ends up last.
        tensor: Array = weights[self.index]
        for matrix in reversed(self._maps):
            rows = tensor.reshape(-1, self._letters).T
            tensor = np.pad(rows, ((0, 1), (0, 0))) if matrix is None else matrix @ rows
        return tensor.reshape(self._shape).transpose(self._order).ravel()

    @cached_property
    def sources(self) -> NDArray[np.intp]:
        """Where it `copies`: the index of each value's weight."""
        return self.values(np.arange(self.index.max() + 1.0)).astype(np.intp)

    def pull_back(self, by_value: Array) -> Array:
        """The transpose of `values`."""
        tensor = by_value.reshape(self._ordered_shape).transpose(self._inverse_order)
        for matrix in self._maps:
            columns = tensor.reshape(self._codes, -1).T
            tensor = columns[:, :-1] if matrix is None else columns @ matrix
        flat: Array = tensor.ravel()
        return flat


def _neighbours(members: Array | None, letters: int) -> Array:
    """[code, letter]: an unknown neighbour averages the rows that it could select."""
    known = np.eye(letters + 1, letters) if members is None else members
    shares = np.where(known.any(axis=1, keepdims=True), known, 1.0)
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _fixed(emitter: Table | Emitter, swapped: bool, members: Array | None, letters: int) -> Array:
    """The values of terminals, or of a table that is replaced."""
    codes = letters + 1 if members is None else len(members)

    def matches(letter: int) -> Array:
        return np.eye(1, codes, letter)[0] if members is None else members[:, letter]

    if isinstance(emitter, int):
        return matches(emitter)
    if isinstance(emitter, tuple):
        return np.outer(*map(matches, emitter[::-1] if swapped else emitter)).ravel()
    assert isinstance(emitter, Table)
    return np.ones(codes if emitter.kind == "single" else codes * codes)


def _given(table: Table) -> Given:
    if table.by_length:
        return Given.BY_LENGTH
    return Given[table.given.upper()] if table.given else Given.PLAIN
