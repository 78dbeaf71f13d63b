"""The best subsequence of each of some sequences."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from scfgc.errors import SequenceError
from scfgc.infer.each import for_each
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Codes
from scfgc.infer.parallel import Executor
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.infer.scan.settings import Scoring


class Local(NamedTuple):
    """`sequence[start:end]`, with its log probability and its score in bits."""

    log_prob: float
    start: int
    end: int
    score: float


class LocalScorer:
    """Finds a sequence's `Local`, or None if no subsequence has a parse. It pickles.

    A background that is to be fitted is fitted to `sequences`, which are otherwise not read.
    """

    def __init__(
        self,
        engine: Engine,
        log_prob: Callable[[object], float],
        scoring: Scoring,
        sequences: Iterable[object],
    ) -> None:
        scoring.check(engine)
        self._log_prob = log_prob
        self._odds: LogOdds = scoring.odds(engine, _encoded(engine, sequences))

    def __call__(self, sequence: object, **_: object) -> Local | None:
        if (best := self._odds.local(sequence)) is None:
            return None
        encoder = self._odds.engine.encoder
        stretch = encoder.decode(encoder.encode(sequence)[best.start : best.end])
        return Local(self._log_prob(stretch), *best)


def local_batch(
    engine: Engine,
    log_prob: Callable[[object], float],
    scoring: Scoring,
    sequences: Iterable[object],
    threads: int | None,
    executor: Executor | None,
) -> list[Local | None]:
    if not isinstance(sequences, str | bytes):  # which `for_each` refuses
        sequences = list(sequences)
    scorer = LocalScorer(engine, log_prob, scoring, sequences)
    return for_each(scorer, sequences, None, threads, executor)


def _encoded(engine: Engine, sequences: Iterable[object]) -> Iterator[list[Codes]]:
    for sequence in sequences:
        with suppress(SequenceError):  # It is reported when the sequence is scored.
            yield [engine.encoder.encode(sequence)]
