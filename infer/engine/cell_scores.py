"""The scores of pairs, emissions and spans, as factors on the cells of a plan's tables.

The chart lays each out as a table, so kernels multiply it in along a row.
Two things that are otherwise constants then differ from cell to cell:

- A table is *placed* if its empty value has a span's score in it. Kernels sum its empty cells.
- The closure of a silent cycle with scored members is worked out for each span.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from scfgc.codegen.ir import ClosureWeight
from scfgc.codegen.plan import Plan
from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, SequenceError
from scfgc.infer.engine.bind import Binding
from scfgc.infer.engine.closure import closure
from scfgc.infer.engine.emissions import Emissions
from scfgc.infer.engine.profiles import Profile, neighbour_logs
from scfgc.infer.input import EXTREME, Array, Input, is_extreme
from scfgc.infer.scores import Scores
from scfgc.native import chart as native
from scfgc.native.contract import Semiring

_NAMES_SHOWN = 8


def check_names(grammar: Grammar, scores: Scores) -> None:
    """Raise `ArgumentError` unless the scores name tables, and nonterminals of one component."""
    dimensions = {symbol.name: symbol.dimension for symbol in grammar.nonterminals}
    for field, given, kind, known in (
        ("emissions", scores.emissions, "table", [table.name for table in grammar.tables]),
        ("spans", scores.spans, "nonterminal", list(dimensions)),
    ):
        for name in set(given or ()).difference(known):
            shown = ", ".join(known[:_NAMES_SHOWN]) + ", ..." * (len(known) > _NAMES_SHOWN)
            raise ArgumentError(
                f"scores.{field} has {name!r}, which is no {kind} of the grammar. "
                f"It has {shown or 'none'}."
            )
    for name in scores.spans or ():
        if dimensions[name] > 1:
            raise ArgumentError(f"scores.spans has {name}, which yields a tuple and not one span")


def tables_of(plan: Plan, symbol: str) -> list[int]:
    """The tables of a nonterminal of one component, but for any in which it is left out."""
    return [at for at, t in enumerate(plan.tables) if t.node.symbol == symbol and t.node.kept]


class CellScores:
    """One input's scores, for one plan and one set of weights. They are made when first needed."""

    def __init__(
        self,
        binding: Binding,
        emissions: Emissions,
        weights: Array,
        encoder: Encoder,
        input: Input,
    ) -> None:
        assert input.scores is not None
        self._binding, self._plan, self._weights = binding, binding.plan, weights
        self._emissions, self._encoder = emissions, encoder
        self._codes, self._scores, self._n = input.codes, input.scores, len(input.codes)
        self._closures: dict[bool, dict[int, Array]] = {}
        self._uses: dict[Profile, Array] = {}

    def is_extreme(self, best: bool) -> bool:
        distinct = {
            id(logs): logs for logs in (*self._tables.values(), *self._terms(best).values())
        }
        return any(
            is_extreme(logs)
            if logs.ndim == 1
            else native.largest_score(logs, len(logs), len(logs) == self._n) > EXTREME
            for logs in distinct.values()
        )

    def load(self, chart: native.Chart, semiring: Semiring, sharpness: float) -> None:
        """Give the scores to a chart that is prepared; see `Engine.fill_best` for `sharpness`."""
        terms = self._terms(best=semiring == Semiring.BEST or sharpness > 1)
        chart.set_scores(list(self._tables.items()), list(terms.items()), self.placed, sharpness)

    def count_in(self, chart: native.Chart) -> None:
        """Have the chart's outside pass count the uses of the tables that have scores."""
        self._uses = {
            profile: np.zeros((2 if profile.single else self._n + 1, native.score_stride(self._n)))
            for profile in dict.fromkeys(self._profiles.values())
        }
        for index, profile in self._profiles.items():
            chart.count_cells(index, self._uses[profile])

    def add_counts(self, counts: Array, weight: float) -> dict[str, Array]:
        """After that pass: add those tables' counts, and return the derivatives by their scores."""
        found: dict[str, Array] = {}
        for profile, uses in self._uses.items():
            uses = uses[1, : self._n, None] if profile.single else _by_ends(uses[1:], self._n)
            own = profile.add_counts(uses, counts, weight)
            found[profile.name] = found.get(profile.name, 0.0) + own
        return found

    # ---- Tables ----

    @cached_property
    def _tables(self) -> dict[int, Array]:
        """The log factors of each table that has some. Tables share an array where they can."""
        pairs = self._scores.pairs
        found = {self._plan.tables[at].source: logs for at, logs in self._spans.items()}
        made: dict[Profile, Array] = {}
        for index, (_, _, marked, _) in self._emissions.leaves.items():
            if (profile := self._profiles.get(index)) is not None:
                if profile not in made:
                    made[profile] = profile.logs[:, 0] if profile.single else profile.logs
                    if marked and pairs is not None:
                        made[profile] = made[profile] + pairs
                found[index] = made[profile]
            elif marked and pairs is not None:
                found[index] = pairs
        return found

    @cached_property
    def _profiles(self) -> dict[int, Profile]:
        """The profile of each leaf whose table has scores."""
        scores, places = self._scores.emissions or {}, self._binding.places
        tables = {t.name: t for t in places.grammar.tables if t.name in scores} if scores else {}
        given = any(table.given for table in tables.values())
        neighbours = neighbour_logs(self._encoder, self._codes) if given else None
        made: dict[tuple[str, bool], Profile] = {}
        found = {}
        for index in self._emissions.leaves if tables else ():
            leaf = self._plan.tables[index].node.leaf
            if leaf is not None and isinstance(name := leaf.emitter, str) and name in tables:
                if (name, leaf.swapped) not in made:
                    made[name, leaf.swapped] = Profile(
                        places, self._weights, tables[name], leaf.swapped, scores[name], neighbours
                    )
                found[index] = made[name, leaf.swapped]
        return found

    @cached_property
    def _spans(self) -> dict[int, Array]:
        """The log factors of each nonterminal's table that has some."""
        given = self._scores.spans or {}
        return {
            index: given[symbol]
            for index, table in enumerate(self._plan.tables if given else ())
            if (symbol := table.node.symbol) is not None and symbol in given and table.node.kept
        }

    # ---- Empty spans and silent cycles ----

    @cached_property
    def placed(self) -> list[int]:
        """The tables whose empty value depends on the position."""
        tables = self._plan.tables
        placed = {
            at for at, logs in self._spans.items() if tables[at].nullable and logs.diagonal().any()
        }
        steps = self._binding.empty_steps if placed else []
        while more := {at for at, s in steps if not placed.isdisjoint(s.term.operands)} - placed:
            placed |= more
        silent = (step.term for cycle in self._plan.cycles for step in cycle.steps)
        circular = [term for term in silent if not placed.isdisjoint(term.operands)]
        circular += [
            s.term for at, s in steps if at in placed and max((-1, *s.term.operands)) >= at
        ]
        if circular:
            rule = self._binding.places.grammar.rules[circular[0].rule]
            raise SequenceError(
                f"scores.spans has scores for empty spans that the silent cycle through "
                f"{rule.symbol} would repeat. Make the diagonals 0, or remove the cycle."
            )
        return sorted(placed)

    def _terms(self, best: bool) -> dict[int, Array]:
        """For each term of a scored cycle's closure, by how much the scores change its weight."""
        if best not in self._closures:
            cycles = {self._plan.tables[index].cycle for index in self._spans} - {-1}
            self._closures[best] = {
                index: change
                for cycle in cycles
                for index, change in self._closure_change(cycle, best).items()
            }
        return self._closures[best]

    def _closure_change(self, number: int, best: bool) -> dict[int, Array]:
        """By term, [start, end]: the log of its factor with scores, less that without."""
        n, cycle = self._n, self._plan.cycles[number]
        entries = {
            index: (weight.row, weight.column)
            for index, step in enumerate(self._plan.steps)
            if isinstance(weight := step.term.weight, ClosureWeight) and weight.cycle == number
        }
        rows, columns = np.array(list(entries.values())).T
        bound = self._binding.bind(self._weights, n, best)
        steps = self._binding.silent_steps(cycle, bound.slots, bound.empty, n)
        starts, ends = np.triu_indices(n + 1)
        lengths = ends - starts
        scores = np.zeros((len(lengths), len(cycle.members)))
        for at, member in enumerate(cycle.members):
            if member in self._spans:
                scores[:, at] = self._spans[member][starts, ends]
        # One path may pass through every member.
        logs = is_extreme(np.abs(np.where(scores > -np.inf, scores, 0.0)).sum(axis=1))
        scores = scores[:, [row for row, _ in cycle.edges()]]
        with np.errstate(divide="ignore"):
            paths = np.log(steps)[lengths] + scores if logs else steps[lengths] * np.exp(scores)
            plain = closure(cycle, steps, rows, columns, best)
            scored = closure(cycle, paths, rows, columns, best, logs)
            if plain is None or scored is None:
                symbol = self._binding.places.grammar.rules[cycle.steps[0].term.rule].symbol
                raise SequenceError(
                    f"scores.spans gives the silent cycle through {symbol} an infinite sum"
                )
            change = np.zeros((len(entries), n + 1, n + 1))
            before = np.log(np.where(plain > 0, plain, 1.0))[lengths]
            change[:, starts, ends] = ((scored if logs else np.log(scored)) - before).T
        return dict(zip(entries, change, strict=True))


def _by_ends(diagonals: Array, n: int) -> Array:
    """The n x n matrix with these diagonals, from the main one upwards."""
    skewed = np.zeros((n, n + 1))
    skewed[:, : len(diagonals)] = diagonals[:, :n].T
    return skewed.ravel()[: n * n].reshape(n, n)
