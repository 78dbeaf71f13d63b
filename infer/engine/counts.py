"""Expected counts of rules, emissions and run lengths."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scfgc.codegen.ir import RuleWeight, RunWeight
from scfgc.codegen.orient import emitter_of, runs_of
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.infer import constraints
from scfgc.infer.constraints import Pair
from scfgc.infer.engine.bind import Array, entries_of, left_out_lengths, run_of
from scfgc.infer.engine.empty_spans import empty_choices, spread
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import make_input
from scfgc.native.contract import Semiring


class Example(NamedTuple):
    """A sequence, with its pairs if they are known."""

    sequence: object
    pairs: Iterable[Pair] | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Counts:
    """`rules` is [rule, interval], a table's [row, entry], and a run's key (rule, ordinal).

    `log_probs` has one entry for each example: -inf if it has no parse, and so counts nothing.
    `ambiguous` is False only if no example has several parses.
    """

    rules: Array
    tables: dict[str, Array]
    runs: dict[tuple[int, int], Array]
    log_probs: list[float]
    ambiguous: bool = False

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            self.rules + other.rules,
            {name: counts + other.tables[name] for name, counts in self.tables.items()},
            {key: counts + other.runs[key] for key, counts in self.runs.items()},
            self.log_probs + other.log_probs,
            self.ambiguous or other.ambiguous,
        )


def expected_counts(engine: Engine, examples: Iterable[Example]) -> Counts:
    """The counts over all parses of each example, or over those with exactly its pairs."""
    tally = _Tally(engine)
    return tally.counts([tally.add(example) for example in examples])


def derivable_pairs(engine: Engine, sequence: object, pairs: Iterable[Pair]) -> list[Pair] | None:
    """A largest subset of `pairs` that is the structure of a parse, or None if there is none."""
    input = make_input(engine.encoder, sequence)
    n = len(input.codes)
    wanted = constraints.as_many_as_possible(constraints.pairs_of(pairs, n), n)
    derivation = engine.best(input.restricted(wanted))
    return None if derivation is None else list(derivation[1])


class _Tally:
    """Counts laid out as the kernels' numbers are."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.slots = np.zeros(1 + len(engine.plan.constant) + len(engine.plan.varying))
        self.emissions = np.zeros_like(engine.emissions.values)
        # How often each table is empty; and last, a flag for an example with several parses.
        self.empty = np.zeros(len(engine.plan.tables) + 1)

    def add(self, example: Example) -> float:
        engine = self.engine
        input = make_input(engine.encoder, example.sequence)
        codes = input.codes
        size = 1 + len(engine.plan.constant) + (len(codes) + 1) * len(engine.plan.varying)
        if size > len(self.slots):
            self.slots = np.pad(self.slots, (0, size - len(self.slots)))
        totals = self.slots, self.emissions, self.empty
        if example.pairs is not None:
            pairs = constraints.pairs_of(example.pairs, len(codes))
            return engine.sum_structure(input, pairs, example.weight, totals)

        def outside(filled: Any) -> tuple[int, list[Array]]:
            slots, emissions, empty = own = [np.zeros_like(total) for total in totals]
            flags = filled.fill_outside(None, 0, slots, emissions, None)
            filled.add_empty_uses(empty)
            return flags, own

        with engine.chart() as chart:
            log_prob, found = engine.inside(chart, input, outside=outside)
        for total, own in zip(totals, found or (), strict=False):
            total += example.weight * own
        self.empty[-1] += log_prob > -math.inf
        return log_prob

    def counts(self, log_probs: list[float]) -> Counts:
        grammar, plan = self.engine.grammar, self.engine.plan
        within_empty, forked = self._within_empty_spans()
        erases = any(
            isinstance(w, RuleWeight) and w.erased for w in (*plan.constant, *plan.varying)
        )
        counts = Counts(
            np.zeros((len(grammar.rules), len(grammar.intervals))),
            self.engine.emissions.table_counts(self.emissions),
            {
                (index, ordinal): np.zeros(len(run.weights))
                for index, rule in enumerate(grammar.rules)
                for ordinal, run in enumerate(runs_of(rule))
            },
            log_probs,
            bool(self.empty[-1]) or forked or erases,
        )
        slots = self.slots + within_empty
        fixed = 1 + len(plan.constant)
        for weight, uses in zip(plan.constant, slots[1:fixed].tolist(), strict=True):
            if uses and isinstance(weight, RuleWeight):
                counts.rules[weight.rule, 0] += uses
                self._left_out(counts, weight, uses)
        varying = slots[fixed:].reshape(-1, len(plan.varying) or 1)
        intervals = interval_index(grammar, max(0, len(varying) - 1))
        for weight, by_length in zip(plan.varying, varying.T, strict=False):
            if isinstance(weight, RuleWeight):
                counts.rules[weight.rule] += np.bincount(
                    intervals, by_length, len(grammar.intervals)
                )
                self._left_out(counts, weight, by_length.sum())
            elif isinstance(weight, RunWeight):
                run = run_of(grammar, weight)
                seen = by_length[run.low : run.high + 1]
                counts.runs[weight.rule, weight.ordinal][: len(seen)] += seen
        return counts

    def _within_empty_spans(self) -> tuple[Array, bool]:
        """The uses of each slot there, and whether an empty span has several derivations."""
        slots = np.zeros_like(self.slots)
        if not self.empty[:-1].any():
            return slots, False
        choices = empty_choices(self.engine.plan, self.engine.numbers(Semiring.LOG, 0).weights)
        flows = [(index, o, share) for index, step, share in choices for o in step.term.operands]
        uses = spread({index: self.empty[index : index + 1] for index, _, _ in choices}, flows)
        for index, step, share in choices:
            slots[step.slot] += uses[index][0] * share
        used = [index for index, _, _ in choices if uses[index][0] > 0]
        return slots, len(used) > len(set(used))

    def _left_out(self, counts: Counts, weight: RuleWeight, uses: float) -> None:
        """What is left out is never seen, so it is expected in proportion to its weights."""
        grammar = self.engine.grammar
        for item in weight.erased if uses else ():
            residues = uses
            if isinstance(item, RunWeight):
                run = run_of(grammar, item)
                lengths = left_out_lengths(grammar, run, best=False)
                lengths *= uses / lengths.sum()
                counts.runs[item.rule, item.ordinal] += lengths
                residues = float(lengths @ np.arange(run.low, run.high + 1))
                item = emitter_of(run.residue)
            if isinstance(item, str) and residues:
                entries = entries_of(grammar, item)
                counts.tables[item][0] += residues * entries / entries.sum()
