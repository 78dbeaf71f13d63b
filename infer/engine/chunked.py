"""Inside and outside for a long sequence whose structure is local, as under `max_span`.

The striped tables then have bounded lengths, so they are filled one chunk of the sequence at a
time, and only those that the remaining tables read are kept. The remaining ones span the whole
sequence, but have few starts; they use logarithms, since no one scale would suit so long a
sequence. For outside, each chunk is filled again.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scfgc.infer.engine.engine import GLOBAL, INSIDE, LOCAL, LOG, Engine
from scfgc.infer.engine.large_scores import check_precision
from scfgc.infer.engine.lost_range import Reader, fill_in_range
from scfgc.infer.input import Array, Input
from scfgc.native.contract import Semiring

_SHORTEST = 3000
_REACHES = 8  # in one chunk; one more is filled again by the next


def applies(engine: Engine, n: int) -> bool:
    """Whether n residues make several chunks."""
    return n > _SHORTEST and engine.max_span is not None and n > 1.5 * _starts(engine)


def memory(engine: Engine, n: int, outside: bool) -> float:
    chunk = _starts(engine) + engine.plan.reach + 2
    return engine.memory(n, LOG, outside, GLOBAL) + engine.memory(chunk, INSIDE, outside, LOCAL)


def inside(engine: Engine, input: Input, threads: int, pairs: Array | None) -> float:
    """The log probability. Pair probabilities are added to `pairs[i, j - i]`, if it is given."""
    with engine.chart() as whole, engine.chart() as local:
        if not engine.prepare(whole, input, LOG, 0.0, pairs is not None, GLOBAL):
            return -math.inf
        chunks = [
            _Chunk(engine, whole, local, input, threads, begin)
            for begin in range(0, len(input.codes) + 1, _starts(engine))
        ]
        for chunk in chunks:
            chunk.inside()
        whole.fill(1, False)
        log_prob: float = whole.total()
        check_precision(log_prob, input, only_total=pairs is None)
        if pairs is not None and log_prob > -math.inf:
            whole.clear_outside(True, only_pairs=True)
            whole.fill_outside(pairs, pairs.shape[1] - 1, None, None, None)
            for chunk in chunks:
                chunk.outside(pairs)
        return log_prob + input.offset


def _starts(engine: Engine) -> int:
    return max(_SHORTEST // 2, _REACHES * engine.plan.reach)


class _Chunk:
    """The cells with some starts, and the residues that they and their `given` tables read."""

    def __init__(
        self, engine: Engine, whole: Any, local: Any, input: Input, threads: int, begin: int
    ) -> None:
        self.engine, self.whole, self.local, self.threads = engine, whole, local, threads
        end = begin + _starts(engine)
        self.residues = slice(max(0, begin - 1), end + engine.plan.reach + 1)
        self.place = self.residues.start, begin, end, engine.scale
        self.input = input.cut(self.residues)
        self.semiring = LOG if input.extreme else INSIDE

    def inside(self) -> None:
        # Copying cells to the whole chart tells by how much they rose over those that were there.
        reader: Reader[float] = Reader(
            lambda local: self.whole.exchange(local, *self.place, False),
            lambda lower, upper: min(upper, 1.0),
        )
        self.semiring = self._fill(reader, None)

    def outside(self, pairs: Array) -> None:
        found = np.empty_like(pairs[self.residues])

        def outside() -> int:
            found.fill(0.0)
            self.local.clear_outside(False, only_pairs=True)
            self.whole.exchange(self.local, *self.place, True)
            return int(self.local.fill_outside(found, pairs.shape[1] - 1, None, None, None))

        self._fill(None, outside)
        pairs[self.residues] += found

    def _fill(self, reader: Reader[float] | None, outside: Any) -> Semiring:
        engine, local = self.engine, self.local

        def load(semiring: Semiring, scale: float) -> bool:
            return engine.prepare(local, self.input, semiring, scale, outside is not None, LOCAL)

        filled = fill_in_range(
            local, load, reader, self.semiring, engine.scale, self.threads, outside
        )
        assert filled is not None
        return filled.semiring
