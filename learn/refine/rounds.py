"""What each round of refinement does with the data: cut it, train on it, count and score it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.grammar import Grammar
from scfgc.errors import NoParse, SequenceError, TooLarge
from scfgc.infer.engine.counts import Counts
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Parser
from scfgc.infer.scan.log_odds import BIT, LogOdds
from scfgc.infer.scan.settings import Scoring
from scfgc.learn.train.expectation import Admitted, Expecter, Observation, Refused, chunks
from scfgc.learn.train.fit import Training, fit
from scfgc.learn.train.passes import total
from scfgc.seqio.records import Record

T = TypeVar("T")
R = TypeVar("R")


class Piece(NamedTuple):
    """The part of an observation that the grammar models, and its score in nats."""

    observation: Observation
    score: float


@dataclass(frozen=True)
class Rounds:
    """The settings that all rounds share. No parser here has native code of its own.

    With `local`, the grammar models the subsequence of each sequence that scores best by it.
    """

    local: Scoring | None
    pseudocount: float
    iterations: int
    tolerance: float
    threads: int | None
    executor: Executor | None
    unknown: str | None
    max_memory: int | None

    def admit(self, grammar: Grammar, data: Sequence[Observation]) -> list[Admitted | Refused]:
        """Each observation as the grammar can derive it, or the reason why it cannot."""
        parser = self._parser(grammar)
        if self.local:
            self.local.check(parser.engine)
            return self._map(partial(_admit_local, self.local.odds(parser.engine, ())), data)
        admitted = self._map(Expecter(parser).admit, _chunks(parser, data))
        return [outcome for _, outcomes in admitted for outcome in outcomes]

    def fitted(self, grammar: Grammar, data: Sequence[Observation]) -> Rounds:
        """These settings, with a background that is to be fitted now fitted to `data`."""
        if not self.local:
            return self
        encode = Encoder(grammar.alphabet, self.unknown).encode
        odds = self.local.odds(
            self._parser(grammar).engine, ([encode(each.sequence)] for each in data)
        )
        return replace(self, local=replace(self.local, background=odds.background, order=0))

    def pieces(self, grammar: Grammar, data: Sequence[Observation]) -> list[Observation]:
        """What to train on."""
        if not self.local:
            return list(data)
        found = self._map(
            partial(_best_piece, self.local.odds(self._parser(grammar).engine, ())), data
        )
        return [piece.observation for piece in found if piece is not None]

    def train(self, grammar: Grammar, pieces: Sequence[Observation]) -> Training:
        return fit(
            grammar,
            [Record(piece.where, piece.sequence, piece.pairs) for piece in pieces],
            pseudocount=self.pseudocount,
            iterations=self.iterations,
            tolerance=self.tolerance,
            threads=self.threads,
            executor=self.executor,
            unknown=self.unknown,
            max_memory=self.max_memory,
            shared=True,
        )

    def counts(self, grammar: Grammar, pieces: Sequence[Observation]) -> Counts:
        parser = self._parser(grammar)
        return total(self._map(Expecter(parser).expect, _chunks(parser, pieces))).counts

    def log_likelihood(self, grammar: Grammar, pieces: Sequence[Observation]) -> float:
        return math.fsum(self._map(partial(_log_prob, self._parser(grammar)), pieces))

    def score(self, grammar: Grammar, data: Sequence[Observation]) -> float:
        """The log-likelihood, or with `local` the sum of the best subsequences' scores, in nats."""
        if not self.local:
            return self.log_likelihood(grammar, data)
        found = self._map(
            partial(_best_piece, self.local.odds(self._parser(grammar).engine, ())), data
        )
        return math.fsum(-math.inf if piece is None else piece.score for piece in found)

    def _parser(self, grammar: Grammar) -> Parser:
        return Parser(grammar, unknown=self.unknown, max_memory=self.max_memory, shared=True)

    def _map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return list(ordered_map(function, items, threads=self.threads, executor=self.executor))


def _chunks(parser: Parser, data: Sequence[Observation]) -> Iterable[list[Observation]]:
    return chunks(data, parser.complexity.time_exponent)


def _admit_local(odds: LogOdds, observation: Observation) -> Admitted | Refused:
    try:
        if _best_piece(odds, observation) is None:
            raise NoParse("no subsequence has a parse")
    except (SequenceError, NoParse, TooLarge) as error:
        return Refused(observation.where, error)
    return Admitted(observation, len(odds.engine.encoder.encode(observation.sequence)), 0)


def _best_piece(odds: LogOdds, observation: Observation) -> Piece | None:
    best = odds.local(observation.sequence)
    if best is None:
        return None
    encoder = odds.engine.encoder
    sequence = encoder.decode(encoder.encode(observation.sequence)[best.start : best.end])
    return Piece(observation._replace(sequence=sequence), best.score * BIT)


def _log_prob(parser: Parser, observation: Observation) -> float:
    return parser.log_prob(observation.sequence, structure=observation.pairs)
