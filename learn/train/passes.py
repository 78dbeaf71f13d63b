"""Passes over the training data. The first checks and spools it, and the others read it back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeVar

from scfgc.dsl.diagnostics import counted
from scfgc.dsl.grammar import Grammar
from scfgc.errors import NoParse, ScfgError, SequenceError
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Parser
from scfgc.learn.corpus import OnError, Spool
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
_ERRORS_KEPT = 3


@dataclass
class Census:
    """What became of the records. `errors` has the reasons for the first few that were skipped."""

    records: int = 0
    bare_records: int = 0
    skipped_records: int = 0
    opened_records: int = 0
    opened_pairs: int = 0
    errors: list[ScfgError] = field(default_factory=list)

    @property
    def opened(self) -> str:
        """A sentence on the pairs that were opened."""
        pairs, records = counted(self.opened_pairs, "pair"), counted(self.opened_records, "record")
        return f"opened {pairs} in {records}, to give structures that the grammar derives."


@dataclass
class Passes:
    """The E-step over all the data. Each pass returns its sums, in several folds."""

    spool: Spool[list[Observation]]
    parser: Callable[[Grammar], Parser]
    threads: int | None = 1
    executor: Executor | None = None
    on_error: OnError = None
    on_progress: Callable[[int], object] | None = None
    census: Census = field(default_factory=Census)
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
        if not self.census.records:
            if not self.census.errors:
                raise SequenceError("there are no records to train on.")
            error = self.census.errors[0]
            raise type(error)(f"no record can be trained on. The first is {error}")
        return folds

    def again(self, grammar: Grammar) -> list[Expectation]:
        with closing(self._map(Expecter(self.parser(grammar)).expect, self.spool)) as outcomes:
            return self._deal(grammar, outcomes)

    def skip(self, error: ScfgError) -> None:
        """Leave a record out. Without `on_error`, only one that has no parse may be."""
        if self.on_error is not None:
            self.on_error(error)
        elif not isinstance(error, NoParse):
            raise error
        self.census.skipped_records += 1
        if len(self.census.errors) < _ERRORS_KEPT:
            self.census.errors.append(error)

    def _map(
        self, function: Callable[[list[Observation]], R], items: Iterable[list[Observation]]
    ) -> Generator[R, None, None]:
        return ordered_map(function, items, threads=self.threads, executor=self.executor, batch=1)

    def _keep(self, expectation: Expectation, fates: list[Admitted | Refused]) -> Expectation:
        census = self.census
        for fate in fates:
            if isinstance(fate, Refused):
                self.skip(type(fate.error)(f"{fate.where}: {fate.error}"))
                continue
            seen = fate.observation
            self.lengths[fate.length] += seen.weight
            census.records += 1
            census.bare_records += seen.pairs is None and seen.tree is None
            census.opened_records += fate.opened > 0
            census.opened_pairs += fate.opened
        self.spool.append([fate.observation for fate in fates if isinstance(fate, Admitted)])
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
