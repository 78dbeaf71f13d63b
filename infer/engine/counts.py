"""Expected counts of rules, emissions and run lengths."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scfgc.infer import constraints
from scfgc.infer.constraints import Pair
from scfgc.infer.engine import alone
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import Engine
from scfgc.infer.engine.span_uses import SpanUses
from scfgc.infer.input import Input, make_input
from scfgc.infer.scores import Scores

if TYPE_CHECKING:
    from scfgc.native.chart import Chart


_NO_SCORES = Scores()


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
    log_probs = tally.add_all(list(examples))
    counts, ambiguous = tally.total()
    return Counts(*engine.parameters.places.split(counts), log_probs, ambiguous)


def summed_gradient(engine: Engine, examples: Iterable[Example]) -> tuple[list[float], Array]:
    """Each example's log probability, and the gradient of their weighted sum by the parameters.

    No weight may be negative. An example with no parse has -inf, and adds nothing.
    """
    tally = Tally(engine)
    log_probs = tally.add_all(list(examples))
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
        self._counts = np.zeros(engine.parameters.places.size)  # of tables that have scores

    def add_all(self, examples: list[Example]) -> list[float]:
        """`add` for each. Most go through the native loop."""
        log_probs = np.full(len(examples), np.nan)
        if len(examples) >= 4:  # Fewer would not repay setting it up.
            batch, lengths = alone.encoded(self._engine, [each.sequence for each in examples])
            plain = np.flatnonzero((lengths > 0) & [each.scores is None for each in examples])
            structures = [each.pairs for each in examples]
            weights = np.array([each.weight for each in examples], np.float64)
            for engine, own in alone.by_variant(self._engine, batch, plain):
                if len(own):
                    totals = self._totals(engine, int(lengths[own].max()))
                    alone.add_counts(engine, batch, own, lengths[own], structures, weights, totals)
            batch.read_log_probs(log_probs)
        for index in np.flatnonzero(np.isnan(log_probs)).tolist():
            log_probs[index] = self.add(examples[index])
        return list(log_probs.tolist())

    def add(self, example: Example) -> float:
        """Count an example, and return its log probability. With no parse it counts nothing."""
        input = make_input(self._engine.encoder, example.sequence, None, example.scores)
        n = len(input.codes)
        pairs = None if example.pairs is None else constraints.pairs_of(example.pairs, n)
        return self.add_input(input, pairs, example.weight)[0]

    def add_input(
        self, input: Input, pairs: list[Pair] | None, weight: float = 1.0, by_scores: bool = False
    ) -> tuple[float, Scores]:
        """The log probability, and with `by_scores` its derivatives by the scores on cells.

        Those by `pairs` are there if any score depends on the pairs, and these are not given.
        """
        engine, input = self._engine.fitted(input)
        n, cells = len(input.codes), input.cells
        totals = self._totals(engine, n)
        if pairs is not None and not input.on_tables:
            return engine.sum_structure(input, pairs, weight, totals), _NO_SCORES
        if pairs is not None:
            input = input.restricted(constraints.exactly(pairs, n))
        by_pairs = by_scores and pairs is None and _depend_on_pairs(input.scores)

        def outside(filled: Chart) -> tuple[int, tuple[list[Array], Array | None]]:
            slots, emissions, empty = own = [np.zeros(len(total)) for total in totals]
            probabilities = np.zeros((n, n)) if by_pairs else None
            if cells is not None:
                cells.count_in(filled)
            flags = filled.fill_outside(probabilities, n, slots, emissions, None)
            filled.add_empty_uses(empty)
            empty[-1] = 1.0
            if cells is not None:
                empty[cells.placed] = 0.0
            return flags, (own, probabilities)

        with engine.chart() as chart:
            log_prob, found = engine.inside(chart, input, outside=outside)
            if found is None:
                return log_prob, _NO_SCORES
            spans = None
            if by_scores and input.scores is not None and input.scores.spans:
                uses = SpanUses(engine, chart, input)
                spans = {symbol: uses.spans(symbol) for symbol in input.scores.spans}
        for total, own in zip(totals, found[0], strict=True):
            total += own if weight == 1.0 else weight * own
        emissions = cells.add_counts(self._counts, weight) if cells is not None else None
        return log_prob, Scores(pairs=found[1], emissions=emissions, spans=spans)

    def total(self) -> tuple[Array, bool]:
        """The counts as the weights are laid out, and whether an example may have many parses."""
        counts, ambiguous = self._counts.copy(), False
        for uses in self._uses.values():
            ambiguous |= uses.add_to(counts)
        return counts, ambiguous

    def _totals(self, engine: Engine, n: int) -> tuple[Array, Array, Array]:
        if engine not in self._uses:
            self._uses[engine] = _Uses(engine)
        return self._uses[engine].for_length(n)


def _depend_on_pairs(scores: Scores | None) -> bool:
    return scores is not None and any(
        values is not None for values in (scores.unpaired, scores.paired, scores.pairs)
    )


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
