"""A batch of sequences in native code: in lanes where they suit, and otherwise one by one.

What neither finishes is left to the `Parser`'s own method: a sequence that is long, that cannot be
encoded, that does not fit in memory, or whose sums leave their range.
"""

from __future__ import annotations

import math
from operator import call

import numpy as np

from scfgc.infer.engine import alone, lanes
from scfgc.infer.engine.derivations import text_of, to_parse
from scfgc.infer.engine.engine import Engine
from scfgc.infer.engine.lanes import Job, Request
from scfgc.infer.parallel import map_list
from scfgc.infer.results import Folded, Parse


class Found:
    """What native code finds for a batch. The results at the places `left` mean nothing."""

    def __init__(
        self, engine: Engine, sequences: list[object], request: Request, threads: int
    ) -> None:
        batch, lengths = alone.encoded(engine, sequences)
        log_probs = np.full(len(sequences), np.nan)
        order = np.argsort(-lengths, kind="stable")
        order = order[lengths[order] > 0]

        def run(jobs: list[Job]) -> None:
            map_list(call, jobs[::-1], threads, lambda job: 0)
            batch.read_log_probs(log_probs)

        for variant, own in alone.by_variant(engine, batch, order):
            for path in (lanes, alone):
                rest = own[np.isnan(log_probs[own])]
                # With fewer sequences than threads, it is better to share out the starts of each.
                if len(rest) >= threads:
                    run(path.jobs(variant, batch, rest, lengths[rest], request))
            if request.scored and not request.best:
                decoded = own[log_probs[own] > -math.inf]
                run(alone.scoring_jobs(variant, batch, decoded, lengths[decoded]))
        self._engine, self._sequences, self._batch = engine, sequences, batch
        self._log_probs = log_probs
        self.left: list[int] = np.flatnonzero(np.isnan(log_probs)).tolist()

    def totals(self) -> list[float]:
        totals: list[float] = self._log_probs.tolist()
        return totals

    def structures(self) -> list[str | None]:
        return self._batch.structures()

    def folds(self) -> list[Folded | None]:
        pairs, results = self._batch.pairs, zip(self.structures(), self.totals(), strict=True)
        return [
            Folded(text, pairs(index), log_prob if log_prob > -math.inf else None) if text else None
            for index, (text, log_prob) in enumerate(results)
        ]

    def parses(self) -> list[Parse | None]:
        engine, batch = self._engine, self._batch
        return [
            to_parse(
                engine,
                (log_prob, batch.pairs(index), batch.choices(index), None),
                text_of(engine.encoder, self._sequences[index]),
            )
            if log_prob > -math.inf
            else None
            for index, log_prob in enumerate(self.totals())
        ]
