"""Passes over the training data. The first checks and spools it, and the others read it back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeVar

from scfgc.dsl.grammar import Grammar
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Parser
from scfgc.learn.corpus import Spool
from scfgc.learn.train.admission import Admission
from scfgc.learn.train.blocks import no_counts
from scfgc.learn.train.expectation import (
    Admitted,
    Expectation,
    Expecter,
    Observation,
    Refused,
    chunks,
)

R = TypeVar("R")

# Chunks are dealt in turn to this many sums, which smoothing validates against one another.
_FOLDS = 5


@dataclass
class Passes:
    """The E-step over all the data. Each pass returns its sums, in several folds."""

    spool: Spool[list[Observation]]
    parser: Callable[[Grammar], Parser]
    admission: Admission
    threads: int | None = 1
    executor: Executor | None = None
    on_progress: Callable[[int], object] | None = None
    lengths: dict[int, float] = field(default_factory=lambda: defaultdict(float))

    def first(
        self, grammar: Grammar, observations: Iterable[Observation], fill_folds: bool
    ) -> list[Expectation]:
        """With `fill_folds`, even a few observations are spread over all the folds."""
        parser = self.parser(grammar)
        pieces = chunks(observations, parser.complexity.time_exponent, fill_folds)
        outcomes = self._map(Expecter(parser).admit, pieces)
        with closing(outcomes):
            folds = self._deal(grammar, (self._keep(*outcome) for outcome in outcomes))
        self.admission.require_any("train on", "no record can be trained on")
        return folds

    def again(self, grammar: Grammar) -> list[Expectation]:
        with closing(self._map(Expecter(self.parser(grammar)).expect, self.spool)) as outcomes:
            return self._deal(grammar, outcomes)

    def _map(
        self, function: Callable[[list[Observation]], R], items: Iterable[list[Observation]]
    ) -> Generator[R, None, None]:
        return ordered_map(function, items, threads=self.threads, executor=self.executor, batch=1)

    def _keep(self, expectation: Expectation, outcomes: list[Admitted | Refused]) -> Expectation:
        kept = self.admission.keep(outcomes)
        for each in kept:
            self.lengths[each.length] += each.observation.weight
        self.spool.append([each.observation for each in kept])
        return expectation

    def _deal(self, grammar: Grammar, expectations: Iterable[Expectation]) -> list[Expectation]:
        folds = [Expectation(no_counts(grammar), 0.0)] * _FOLDS
        for index, expectation in enumerate(expectations):
            folds[index % _FOLDS] = folds[index % _FOLDS].plus(expectation)
            if self.on_progress is not None:
                self.on_progress(expectation.size)
        return folds


def total(folds: Iterable[Expectation]) -> Expectation:
    return reduce(Expectation.plus, folds)
