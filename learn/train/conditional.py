"""Conditional training: Adam on the probability of known structures, given their sequences."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby, pairwise
from random import Random
from typing import NamedTuple, TypeVar

import numpy as np

from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, GrammarError, TooLarge
from scfgc.infer.arguments import seeded
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.budget import amount
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Parser
from scfgc.learn.train.admission import Admission
from scfgc.learn.train.estimate import estimate, starting_point
from scfgc.learn.train.expectation import Admitted, Expecter, Observation, Refused, chunks
from scfgc.learn.train.likelihood import Known, Likelihood, Part
from scfgc.learn.train.passes import total

T = TypeVar("T")
R = TypeVar("R")

# Minibatches are summed in parts of this many records, however many threads there are.
_PART = 8
# Adam's memory of the gradient and of its square, and what keeps it from dividing by 0.
_MOMENTUM, _SQUARE_MOMENTUM, _EPSILON = 0.9, 0.999, 1e-8
_MOST_HALVINGS = 40


@dataclass(frozen=True)
class Settings:
    """`fit` describes these."""

    l2: float
    learning_rate: float
    batch_size: int
    patience: int
    iterations: int
    tolerance: float
    pseudocount: float
    seed: int


class Pass(NamedTuple):
    """The log-likelihood of the training records as they were met, and what stopping goes by."""

    log_likelihood: float
    objective: float


class _Adam:
    def __init__(self, size: int, rate: float) -> None:
        self._rate, self._steps = rate, 0
        self._mean, self._square = np.zeros(size), np.zeros(size)

    def step(self, gradient: Array) -> Array:
        self._steps += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _SQUARE_MOMENTUM) * (gradient**2 - self._square)
        mean = self._mean / (1 - _MOMENTUM**self._steps)
        square = self._square / (1 - _SQUARE_MOMENTUM**self._steps)
        return np.asarray(self._rate * mean / (np.sqrt(square) + _EPSILON))


@dataclass(frozen=True)
class ConditionalTrainer:
    """Holds how the work is done; `load` makes a parser."""

    load: Callable[[Grammar], Parser]
    settings: Settings
    threads: int | None = 1
    executor: Executor | None = None
    on_progress: Callable[[int], object] | None = None

    def admit(
        self, grammar: Grammar, observations: Iterable[Observation], admission: Admission
    ) -> list[Observation]:
        """Those that can be used, as the grammar derives them."""
        parser = self.load(grammar)
        need = cache(partial(parser.memory, algorithm="posterior"))

        def fitting(outcome: Admitted | Refused) -> Admitted | Refused:
            if isinstance(outcome, Refused):
                return outcome
            if (size := need(outcome.length)) <= (limit := parser.engine.budget.limit(size)):
                return outcome
            cause = f"its parses need {amount(size)} of tables, and the limit is {amount(limit)}"
            return Refused(outcome.observation.where, TooLarge(cause))

        kept = []
        with closing(self._map(Expecter(parser).admit, chunks(observations))) as results:
            for _, outcomes in results:
                kept += [each.observation for each in admission.keep(map(fitting, outcomes))]
                self._advance(len(outcomes))
        return kept

    def _start(self, grammar: Grammar, training: list[Observation]) -> Grammar:
        """The grammar itself; or, if its rules have no weights yet, its relative frequencies."""
        rules = sorted(grammar.rules, key=lambda rule: rule.symbol)
        for _, alternatives in groupby(rules, key=lambda rule: rule.symbol):
            by_interval = zip(*(rule.weights for rule in alternatives), strict=True)
            if any(len(set(weights) - {0.0}) > 1 for weights in by_interval):
                return grammar
        grammar = starting_point(grammar)
        with closing(self._map(Expecter(self.load(grammar)).expect, chunks(training))) as results:
            return estimate(grammar, total(results).counts, self.settings.pseudocount)

    def train(
        self,
        grammar: Grammar,
        training: list[Observation],
        held_out: list[Observation],
        on_pass: Callable[[Pass], object],
    ) -> tuple[Grammar, int, bool]:
        """The best weights, the pass that gave them or 0 for none, and whether gains had ceased."""
        parser, settings = self.load(self._start(grammar, training)), self.settings
        likelihood, best = Likelihood(parser), parser.parameters
        known, unseen = self._prepare(likelihood, training), self._prepare(likelihood, held_out)
        highest = self._sum(likelihood, best, unseen, False)[0] if unseen else -math.inf
        best_pass = gained = 0
        passes = self._passes(likelihood, best, known)
        for number, (parameters, log_likelihood, objective) in enumerate(passes, 1):
            if unseen:
                objective = self._sum(likelihood, parameters, unseen, False)[0]
            on_pass(Pass(log_likelihood, objective))
            if objective - highest > settings.tolerance * abs(objective):
                gained = number
            if objective > highest:
                best, highest, best_pass = parameters, objective, number
            if (converged := number - gained >= settings.patience) or number >= settings.iterations:
                break
        return likelihood.parser(best).grammar, best_pass, converged

    def _prepare(self, likelihood: Likelihood, observations: list[Observation]) -> list[Known]:
        with closing(self._map(likelihood.prepare, chunks(observations))) as results:
            return [known for some in results for known in some]

    def _passes(
        self, likelihood: Likelihood, first: Array, training: list[Known]
    ) -> Iterator[tuple[Array, float, float]]:
        """Each pass's mean weights, and its log-likelihood without and with the penalty.

        The mean over a pass's steps is steadier than the last. A weight of 0 stays 0.
        """
        settings, free = self.settings, np.isfinite(first)
        adam, moved = _Adam(len(first), settings.learning_rate), np.zeros(len(first))
        source = seeded(settings.seed)
        steps = math.ceil(len(training) / settings.batch_size)
        while True:
            log_likelihood, mean = 0.0, np.zeros(len(first))
            for batch in _minibatches(training, steps, source):
                value, gradient = self._sum(likelihood, first + moved, batch, True)
                change = free * adam.step(gradient - settings.l2 * moved / steps)
                moved = _convergent(likelihood, first, moved, change)
                log_likelihood, mean = log_likelihood + value, mean + moved / steps
            yield (
                first + mean,
                log_likelihood,
                log_likelihood - settings.l2 / 2 * float(mean @ mean),
            )

    def _sum(
        self, likelihood: Likelihood, parameters: Array, batch: list[Known], gradient: bool
    ) -> tuple[float, Array]:
        cuts = range(0, len(batch), _PART)
        parts = [Part(parameters, batch[at : at + _PART], gradient) for at in cuts]
        value, slope = 0.0, np.zeros(len(parameters))
        with closing(self._map(likelihood.of, parts)) as results:
            for part, (own_value, own_slope) in zip(parts, results, strict=True):
                value, slope = value + own_value, slope + own_slope
                self._advance(len(part.records))
        if not math.isfinite(value):
            raise GrammarError("training has diverged. Use a smaller learning rate.")
        return value, slope

    def _map(self, function: Callable[[T], R], items: Iterable[T]) -> Generator[R, None, None]:
        return ordered_map(function, items, threads=self.threads, executor=self.executor, batch=1)

    def _advance(self, records: int) -> None:
        if self.on_progress is not None:
            self.on_progress(records)


def _minibatches(records: list[Known], count: int, source: Random) -> list[list[Known]]:
    """Sequences with ambiguity codes go together: they need large tables, made at each step."""
    order = sorted(source.sample(records, len(records)), key=lambda known: known.has_codes)
    cuts = [len(order) * at // count for at in range(count + 1)]
    return source.sample([order[start:end] for start, end in pairwise(cuts)], count)


def _convergent(likelihood: Likelihood, first: Array, moved: Array, change: Array) -> Array:
    """The next offset from the first weights, short of any sum or weight being infinite."""
    for halvings in range(_MOST_HALVINGS):
        further: Array = moved + change / 2**halvings
        try:
            likelihood.parser(first + further)
        except (GrammarError, ArgumentError):
            continue
        return further
    return moved
