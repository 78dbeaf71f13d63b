"""Expected counts of rules, emissions and run lengths."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scfgc.infer import constraints
from scfgc.infer.constraints import Pair
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Input, make_input
from scfgc.infer.scores import Scores

if TYPE_CHECKING:
    from scfgc.native.chart import Chart


class Example(NamedTuple):
    """A sequence, with its pairs if they are known."""

    sequence: object
    pairs: Iterable[Pair] | None = None
    weight: float = 1.0
    scores: Scores | None = None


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
    tally = Tally(engine)
    log_probs = [tally.add(example) for example in examples]
    counts, ambiguous = tally.total()
    return Counts(*engine.parameters.places.split(counts), log_probs, ambiguous)


def summed_gradient(engine: Engine, examples: Iterable[Example]) -> tuple[list[float], Array]:
    """Each example's log probability, and the gradient of their weighted sum by the parameters.

    No weight may be negative. An example with no parse has -inf, and adds nothing.
    """
    tally = Tally(engine)
    log_probs = [tally.add(example) for example in examples]
    return log_probs, tally.total()[0][: engine.parameters.places.count]


def derivable_pairs(engine: Engine, sequence: object, pairs: Iterable[Pair]) -> list[Pair] | None:
    """A largest subset of `pairs` that is the structure of a parse, or None if there is none."""
    input = make_input(engine.encoder, sequence)
    n = len(input.codes)
    wanted = constraints.as_many_as_possible(constraints.pairs_of(pairs, n), n)
    derivation = engine.best(input.restricted(wanted))
    return None if derivation is None else list(derivation[1])


class Tally:
    """Sums expected counts, which are the gradient of log probabilities by log weights.

    They are summed as the kernels' numbers are laid out, and only `total` takes them back to the
    parameters. So a sequence costs little more than its inside and outside passes.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._uses: dict[Engine, _Uses] = {}

    def add(self, example: Example) -> float:
        """Count an example, and return its log probability. With no parse it counts nothing."""
        input = make_input(self._engine.encoder, example.sequence, None, example.scores)
        n = len(input.codes)
        pairs = None if example.pairs is None else constraints.pairs_of(example.pairs, n)
        return self.add_input(input, pairs, example.weight)

    def add_input(
        self,
        input: Input,
        pairs: list[Pair] | None,
        weight: float = 1.0,
        pair_probabilities: Array | None = None,
    ) -> float:
        """Without `pairs`, the n x n `pair_probabilities` are filled in, if they are given."""
        engine, input = self._engine.fitted(input)
        if engine not in self._uses:
            self._uses[engine] = _Uses(engine)
        totals = self._uses[engine].for_length(len(input.codes))
        if pairs is not None:
            return engine.sum_structure(input, pairs, weight, totals)

        def outside(filled: Chart) -> tuple[int, list[Array]]:
            slots, emissions, empty = own = [np.zeros(len(total)) for total in totals]
            if pair_probabilities is not None:
                pair_probabilities.fill(0.0)
            flags = filled.fill_outside(
                pair_probabilities, len(input.codes), slots, emissions, None
            )
            filled.add_empty_uses(empty)
            empty[-1] = 1.0
            return flags, own

        with engine.chart() as chart:
            log_prob, found = engine.inside(chart, input, outside=outside)
        for total, own in zip(totals, found or (), strict=False):
            total += own if weight == 1.0 else weight * own
        return log_prob

    def total(self) -> tuple[Array, bool]:
        """The counts as the weights are laid out, and whether an example may have many parses."""
        counts, ambiguous = np.zeros(self._engine.parameters.places.size), False
        for uses in self._uses.values():
            ambiguous |= uses.add_to(counts)
        return counts, ambiguous


class _Uses:
    """The expected uses of one engine's slots and emission values, and of its empty spans."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.slots = np.zeros(0)
        self.emissions = np.zeros(engine.emissions.size)
        # How often each table is empty; and last, a flag for an example with several parses.
        self.empty = np.zeros(len(engine.plan.tables) + 1)

    def for_length(self, n: int) -> tuple[Array, Array, Array]:
        if (missing := self.engine.binding.size(n) - len(self.slots)) > 0:
            self.slots = np.concatenate([self.slots, np.zeros(missing)])
        return self.slots, self.emissions, self.empty

    def add_to(self, counts: Array) -> bool:
        engine, slots = self.engine, self.slots.copy()
        weights = engine.parameters.weights
        forked = self.empty[:-1].any() and engine.empty_spans.add_uses(self.empty, slots)
        counts += engine.binding.counts(weights, slots)
        engine.emissions.add_counts(weights, engine.emission_values, self.emissions, counts)
        return bool(self.empty[-1] or forked or engine.binding.erasing)
