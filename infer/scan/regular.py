"""The regular approximation of a grammar: a hidden Markov model, made from expected counts.

Each component of each table gets a state for its start and one for its end. A production is a path
from the one to the other, through its residues and its operands' states, and each edge is as likely
as the grammar is to take it. What is forgotten is who called a table, and what a residue pairs
with. For a family grammar the result is a profile.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from scfgc.dsl.analysis.fixpoint import strong_components
from scfgc.infer.engine.bind import Array
from scfgc.infer.scan.productions import FIRST_LEAF, Production, Productions
from scfgc.native import filters

_START, _END = 0, 1
# A table that unfolds to no more productions than this may be copied for each of its uses.
_MOST_COPIED = 200

Ends = list[tuple[int, int]]  # the states at the start and the end of each component


class Regular(NamedTuple):
    """`fast` has the fewest edges, and `guide` is the same model with states for `probes`.

    `probes[table][component]` is (a, b, weight). The weight, times the forward value of state a at
    i and the backward value of state b at j, estimates the odds of all but residues i to j, given
    that the component yields those.
    """

    fast: filters.Automaton
    guide: filters.Automaton
    probes: list[list[tuple[int, int, float]]]
    fast_edges: int
    guide_edges: int


def regular(productions: Productions, counts: Array) -> Regular:
    """The approximation, given how often each production is used."""
    graph = _Unfolder(productions, counts.tolist()).graph
    graph.break_silent_cycles()
    graph.shrink()
    classes = productions.letters + 1
    guide, numbers, guide_edges = graph.automaton(classes)
    probes = [[(0, 0, 0.0)] * table.node.dimension for table in productions.plan.tables]
    exits = {key: (state, w) for state, own in graph.exits.items() for key, w in own}
    for entry, own in graph.entries.items():
        for (table, component), weight in own:
            state, more = exits[table, component]
            probes[table][component] = numbers[entry], numbers[state], weight * more
    graph.entries.clear()
    graph.exits.clear()
    graph.shrink()
    fast, _, fast_edges = graph.automaton(classes)
    return Regular(fast, guide, probes, fast_edges, guide_edges)


class _Edges:
    """Weights, which are numbers or rows over the letters, by source and by target."""

    def __init__(self) -> None:
        self.leaving: dict[int, dict[int, Any]] = defaultdict(dict)
        self.entering: dict[int, dict[int, Any]] = defaultdict(dict)

    def add(self, source: int, target: int, weight: Any) -> None:
        if target in self.leaving[source]:
            weight = weight + self.leaving[source][target]
        self.leaving[source][target] = self.entering[target][source] = weight

    def pop(self, source: int, target: int) -> Any:
        del self.entering[target][source]
        return self.leaving[source].pop(target)

    def cut(self, state: int) -> tuple[dict[int, Any], dict[int, Any]]:
        """Remove the edges that enter and leave a state, and return them."""
        before = {source: self.pop(source, state) for source in list(self.entering[state])}
        return before, {target: self.pop(state, target) for target in list(self.leaving[state])}


_Probes = dict[int, list[tuple[tuple[int, int], float]]]


class _Graph:
    """An automaton that is being made. Its changes keep every sum, and every probe's value."""

    def __init__(self) -> None:
        self.silent, self.emitting = _Edges(), _Edges()
        self.entries: _Probes = {}  # those that read a state's forward value
        self.exits: _Probes = {}  # and its backward value
        self.states, self._made = {_START: None, _END: None}, 2

    def state(self) -> int:
        self.states[self._made] = None
        self._made += 1
        return self._made - 1

    def _silent_components(self) -> list[list[int]]:
        return strong_components([self.silent.leaving.get(s, ()) for s in range(self._made)])

    def break_silent_cycles(self) -> None:
        for members in self._silent_components():
            if len(members) > 1 or members[0] in self.silent.leaving[members[0]]:
                self._solve(members)

    def _solve(self, members: list[int]) -> None:
        """Gaussian elimination, as edges: forward through a copy of each member, and then back."""
        copies, within = {state: self.state() for state in members}, _Edges()
        for state, copy in copies.items():
            for edges in self.silent, self.emitting:
                for source in list(edges.entering[state]):
                    if edges is self.silent and source in copies:
                        within.add(source, state, edges.pop(source, state))
                    else:
                        edges.add(source, copy, edges.pop(source, state))
            if state in self.exits:
                self.exits[copy] = self.exits.pop(state)
        members.sort(key=lambda state: len(within.entering[state]) * len(within.leaving[state]))
        for state in members:
            loop = within.pop(state, state) if state in within.leaving[state] else 0.0
            repeats = 1 / max(1 - loop, 1e-12)
            before, after = within.cut(state)
            self.silent.add(copies[state], state, repeats)
            for target, weight in after.items():
                self.silent.add(copies[state], copies[target], weight * repeats)
            for source, weight in before.items():
                self.silent.add(source, state, weight * repeats)
                for target, onward in after.items():
                    within.add(source, target, weight * repeats * onward)

    def shrink(self) -> None:
        """Bypass each state that can go without adding edges."""
        waiting = list(self.states)
        while waiting:
            state = waiting.pop()
            if state in self.states and state not in (_START, _END) and self._can_go(state):
                waiting += self._bypass(state)

    def _can_go(self, state: int) -> bool:
        reads, writes = len(self.emitting.entering[state]), len(self.emitting.leaving[state])
        before = reads + len(self.silent.entering[state])
        after = writes + len(self.silent.leaving[state])
        return (
            not (reads and writes)
            and before * after <= before + after
            and (state not in self.entries or (before, reads) == (1, 0))
            and (state not in self.exits or (after, writes) == (1, 0))
        )

    def _bypass(self, state: int) -> list[int]:
        (before, after), (reads, writes) = self.silent.cut(state), self.emitting.cut(state)
        for edges, sources, targets in (
            (self.silent, before, after),
            (self.emitting, reads, after),
            (self.emitting, before, writes),
        ):
            for source, first in sources.items():
                for target, second in targets.items():
                    edges.add(source, target, first * second)
        for probes, only in (self.entries, before), (self.exits, after):
            if state in probes:
                ((other, weight),) = only.items()
                moved = [(key, own * weight) for key, own in probes.pop(state)]
                probes.setdefault(other, []).extend(moved)
        del self.states[state]
        return [*before, *after, *reads, *writes]

    def automaton(self, classes: int) -> tuple[filters.Automaton, dict[int, int], int]:
        """The native form, its number for each state, and how many edges it has."""
        order = [state for (state,) in self._silent_components()[::-1] if state in self.states]
        numbers = {state: number for number, state in enumerate(order)}

        def listed(edges: _Edges) -> tuple[list[tuple[int, int]], list[Any]]:
            ends = [(numbers[a], numbers[b]) for b in order for a in edges.entering[b]]
            return ends, [weight for b in order for weight in edges.entering[b].values()]

        (emitting, rows), silent = listed(self.emitting), listed(self.silent)
        table = np.array(rows, np.float64).reshape(-1, classes)
        made = filters.Automaton(
            len(order), numbers[_START], numbers[_END], emitting, table, *silent
        )
        return made, numbers, len(emitting) + len(silent[0])


class _Unfolder:
    """Makes the `graph` of a grammar's productions."""

    def __init__(self, productions: Productions, counts: list[float]) -> None:
        self.graph, self._tables = _Graph(), productions.plan.tables
        self._own: dict[int, list[tuple[Production, float]]] = defaultdict(list)
        for production, count in zip(productions.all, counts, strict=True):
            if count > 0:
                self._own[production.table].append((production, count))
        self._uses = {table: sum(count for _, count in own) for table, own in self._own.items()}
        self._letters = {leaf: _marginals(row) for leaf, row in productions.rows.items()}
        self._copied = self._find_copied()
        self._copies: dict[int, list[tuple[Ends, float]]] = defaultdict(list)
        self._flows: list[tuple[int, int, float, Array | None]] = []
        for table in self._own.keys() - self._copied:
            self._copies[table].append((self._new_ends(table), 1.0))
        ((start, end),) = self._call(productions.plan.root, 1.0)
        self._flows += [(_START, start, 1.0, None), (end, _END, 1.0, None)]
        for table in sorted(self._own.keys() - self._copied):
            self._unfold(table, *self._copies[table][0])
        self._normalise()
        self._add_probes()

    def _find_copied(self) -> set[int]:
        """Small tables, such as runs, which many places may share. One copy would join them all."""
        sizes: dict[int, int] = {}
        for table, own in self._own.items():
            below = [operand for p, _ in own for operand in p.operands if operand != table]
            plain = not below or sum(bool(p.operands or p.leaves) for p, _ in own) == 1
            size = len(own) + sum(sizes.get(operand, _MOST_COPIED) for operand in below)
            if plain and size <= _MOST_COPIED:
                sizes[table] = size
        return set(sizes)

    def _new_ends(self, table: int) -> Ends:
        return [(self.graph.state(), self.graph.state()) for _ in self._tables[table].lengths]

    def _call(self, table: int, count: float) -> Ends:
        """The states of a table, for a caller that uses it `count` times."""
        if table in self._copied:
            recursions = sum(n * p.operands.count(table) for p, n in self._own[table])
            share = count / max(self._uses[table] - recursions, count)
            self._copies[table].append((self._new_ends(table), share))
            self._unfold(table, *self._copies[table][-1])
        return self._copies[table][-1][0]

    def _unfold(self, table: int, ends: Ends, share: float) -> None:
        for production, count in self._own[table]:
            count *= share
            if not count or not all(operand in self._own for operand in production.operands):
                continue  # too rare for a float
            called = [ends if o == table else self._call(o, count) for o in production.operands]
            for (here, end), pieces in zip(ends, production.pattern, strict=True):
                row = None  # the residue that is still to be emitted
                for operand, part in pieces:
                    if operand < FIRST_LEAF:
                        self._flows.append((here, called[operand][part][0], count, row))
                        here, row = called[operand][part][1], None
                        continue
                    if row is not None:
                        self._flows.append((here, here := self.graph.state(), count, row))
                    row = self._letters[production.leaves[operand - FIRST_LEAF]][part]
                self._flows.append((here, end, count, row))

    def _normalise(self) -> None:
        totals: dict[int, float] = defaultdict(float)
        for source, _, count, _ in self._flows:
            totals[source] += count
        for source, target, count, row in self._flows:
            if row is None:
                self.graph.silent.add(source, target, count / totals[source])
            else:
                self.graph.emitting.add(source, target, count / totals[source] * row)

    def _add_probes(self) -> None:
        graph = self.graph
        for table, copies in self._copies.items():
            for component, (start, end) in enumerate(copies[0][0]):
                if len(copies) > 1:
                    start, end = graph.state(), graph.state()
                    for ends, share in copies:
                        graph.silent.add(ends[component][0], start, 1.0)
                        graph.silent.add(end, ends[component][1], share)
                graph.entries[start] = [((table, component), 1 / self._uses[table])]
                graph.exits[end] = [((table, component), 1.0)]


def _marginals(weights: Array) -> list[Array]:
    """For each residue of a leaf, the probability of each letter, and then 1 for any letter."""
    rows = [weights] if weights.ndim == 1 else [weights.sum(axis=1), weights.sum(axis=0)]
    return [np.append(row / (row.sum() or 1), 1.0) for row in rows]
