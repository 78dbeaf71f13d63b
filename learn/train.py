"""Training: expectation-maximisation over whatever is known of each record's parse."""

from __future__ import annotations

import math
import random
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Literal, NamedTuple

from scfgc.dsl.diagnostics import counted
from scfgc.dsl.grammar import Grammar
from scfgc.errors import NoParse, ScfgError, SequenceError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Parser
from scfgc.learn.corpus import Knots, Records, Spool, check_choice, known_pairs, weighted_records
from scfgc.learn.estimate import estimate, log_prior, starting_point, with_length_prior
from scfgc.learn.expectation import Expectation, Expecter, Observation, Refused, chunks
from scfgc.learn.parameters import no_counts
from scfgc.learn.smoothing import smoothed
from scfgc.seqio.records import Record

Method = Literal["counts", "em"]

_FOLDS = 5
_ERRORS_KEPT = 3


class Iteration(NamedTuple):
    """The weights that one pass over the data started from: how well they did.

    `objective` adds the log-likelihood of the pseudocounts, and never falls within one restart.
    """

    restart: int
    iteration: int
    log_likelihood: float
    objective: float


@dataclass
class Training:
    """A trained grammar, what became of the records, and the trace of the restart that won."""

    grammar: Grammar
    records: int = 0
    bare_records: int = 0
    skipped_records: int = 0
    opened_records: int = 0
    opened_pairs: int = 0
    trace: list[Iteration] = field(default_factory=list)
    converged: bool = False

    @property
    def opened(self) -> str:
        """A sentence on the pairs that were opened."""
        return (
            f"opened {counted(self.opened_pairs, 'pair')} in "
            f"{counted(self.opened_records, 'record')}, which the grammar cannot derive."
        )


def train(grammar: GrammarLike, records: Records, **options: Any) -> Grammar:
    """The grammar with weights estimated from `records`. The options are those of `fit`."""
    training = fit(grammar, records, **options)
    if training.opened_pairs:
        warnings.warn(training.opened, stacklevel=2)
    return training.grammar


def fit(
    grammar: GrammarLike,
    records: Records,
    *,
    method: Method | None = None,
    pseudocount: float = 1.0,
    smooth: bool = False,
    weights: Sequence[float] | None = None,
    knots: Knots = "include",
    iterations: int = 100,
    tolerance: float = 1e-6,
    restarts: int = 0,
    seed: int = 0,
    threads: int | None = 1,
    executor: Executor | None = None,
    unknown: str | None = None,
    max_memory: int | None = None,
    shared: bool = False,
    on_error: Callable[[ScfgError], object] | None = None,
    on_iteration: Callable[[Iteration], object] | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Training:
    """Train, and report."""
    check_choice("method", method, "counts", "em", None)
    check_choice("knots", knots, "include", "ignore")
    for name, value in ("pseudocount", pseudocount), ("tolerance", tolerance):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be a number from 0 up, not {value}")
    if iterations < 1 or restarts < 0:
        raise ValueError("iterations must be at least 1, and restarts at least 0")
    grammar = resolve(grammar)
    weighted = weighted_records(records, weights, grammar.alphabet)
    parsing = {"unknown": unknown, "max_memory": max_memory, "shared": shared}
    with Spool[list[Observation]]() as spool:
        data = _Data(Training(grammar), spool, parsing, threads, executor, on_error, on_progress)
        start = starting_point(grammar)
        first = data.first_pass(start, data.observations(weighted, method, knots))
        climber = _Climber(data, pseudocount, iterations, tolerance, on_iteration)
        best = climber.climb(0, start, first)
        source = random.Random(seed)
        for restart in range(1, 1 + restarts if _total(first).ambiguous else 0):
            start = starting_point(grammar, source)
            found = climber.climb(restart, start, data.next_pass(start))
            best = found if found.trace[-1].objective > best.trace[-1].objective else best
    if smooth:
        trained = smoothed(best.grammar, [fold.counts for fold in best.folds], pseudocount)
    else:
        trained = estimate(best.grammar, _total(best.folds).counts, pseudocount)
    training = data.training
    training.grammar = with_length_prior(trained, data.lengths, pseudocount)
    training.trace, training.converged = best.trace, best.converged
    if data.errors and on_error is None:
        more = "; ..." * (training.skipped_records > len(data.errors))
        reasons = "; ".join(map(str, data.errors)) + more
        warnings.warn(
            f"left out {counted(training.skipped_records, 'record')}: {reasons}", stacklevel=2
        )
    return training


@dataclass
class _Data:
    """The records, which the first pass checks and spools, and later passes read back."""

    training: Training
    spool: Spool[list[Observation]]
    parsing: dict[str, Any]
    threads: int | None
    executor: Executor | None
    on_error: Callable[[ScfgError], object] | None
    on_progress: Callable[[int], object] | None
    lengths: Counter[int] = field(default_factory=Counter)
    errors: list[ScfgError] = field(default_factory=list)

    def observations(
        self, weighted: Iterable[tuple[Record, float]], method: Method | None, knots: Knots
    ) -> Iterator[Observation]:
        for record, weight in weighted:
            if method == "em":
                yield Observation(record.where, record.sequence, weight)
            elif record.tree is not None:
                yield Observation(record.where, record.sequence, weight, tree=record.tree)
            elif record.pairs is not None or method is None:
                yield Observation(record.where, record.sequence, weight, known_pairs(record, knots))
            else:
                problem = "it has no structure to count. Train on bare sequences by the method em."
                self._refuse(Refused(record.where, SequenceError(problem)))

    def first_pass(
        self, grammar: Grammar, observations: Iterable[Observation]
    ) -> list[Expectation]:
        def admitted() -> Iterator[Expectation]:
            for expectation, fates in self._map(expecter.admit, chunks(observations)):
                kept = []
                for fate in fates:
                    if isinstance(fate, Refused):
                        self._refuse(fate)
                        continue
                    seen = fate.observation
                    kept.append(seen)
                    self.lengths[fate.length] += seen.weight  # type: ignore[assignment]
                    training.records += 1
                    training.bare_records += seen.pairs is None and seen.tree is None
                    training.opened_records += fate.opened > 0
                    training.opened_pairs += fate.opened
                self.spool.append(kept)
                yield expectation

        training, expecter = self.training, Expecter(Parser(grammar, **self.parsing))
        folds = _folds(grammar, admitted())
        if not training.records and not self.errors:
            raise SequenceError("there are no records to train on.")
        if not training.records:
            kind = NoParse if isinstance(self.errors[0], NoParse) else SequenceError
            raise kind(f"no record can be trained on. The first is {self.errors[0]}")
        return folds

    def next_pass(self, grammar: Grammar) -> list[Expectation]:
        expecter = Expecter(Parser(grammar, **self.parsing))
        return _folds(grammar, self._map(expecter.expect, self.spool))

    def _map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        def watched() -> Iterator[Any]:
            for chunk in items:
                if self.on_progress is not None:
                    self.on_progress(len(chunk))
                yield chunk

        with closing(
            ordered_map(function, watched(), threads=self.threads, executor=self.executor)
        ) as results:
            yield from results

    def _refuse(self, fate: Refused) -> None:
        error = type(fate.error)(f"{fate.where}: {fate.error}")
        self.training.skipped_records += 1
        if len(self.errors) < _ERRORS_KEPT:
            self.errors.append(error)
        if self.on_error is not None:
            self.on_error(error)


class _Summit(NamedTuple):
    """The last weights that were tried, and the counts under them."""

    grammar: Grammar
    folds: list[Expectation]
    trace: list[Iteration]
    converged: bool


@dataclass(frozen=True)
class _Climber:
    data: _Data
    pseudocount: float
    iterations: int
    tolerance: float
    on_iteration: Callable[[Iteration], object] | None

    def climb(self, restart: int, grammar: Grammar, folds: list[Expectation]) -> _Summit:
        trace: list[Iteration] = []
        while True:
            counts, log_likelihood, ambiguous = _total(folds)
            objective = log_likelihood + log_prior(grammar, self.pseudocount)
            gain = objective - trace[-1].objective if trace else math.inf
            trace.append(Iteration(restart, len(trace) + 1, log_likelihood, objective))
            if self.on_iteration is not None:
                self.on_iteration(trace[-1])
            converged = not ambiguous or gain <= self.tolerance * abs(log_likelihood)
            if converged or len(trace) == self.iterations:
                return _Summit(grammar, folds, trace, converged)
            grammar = estimate(grammar, counts, self.pseudocount)
            folds = self.data.next_pass(grammar)


def _folds(grammar: Grammar, expectations: Iterable[Expectation]) -> list[Expectation]:
    folds = [Expectation(no_counts(grammar), 0.0, False)] * _FOLDS
    for index, expectation in enumerate(expectations):
        folds[index % _FOLDS] = folds[index % _FOLDS].plus(expectation)
    return folds


def _total(folds: list[Expectation]) -> Expectation:
    return reduce(Expectation.plus, folds)
