"""Inside and outside for a long sequence whose structure is local, as under `max_span`.

The striped tables then have bounded lengths, so they are filled one piece of the sequence at a
time, and only those that the remaining tables read are kept. The remaining ones span the whole
sequence, but have few starts; they use logarithms, since no one scale would suit so long a
sequence. For outside, each piece is filled again.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scfgc.codegen.emit import Semiring
from scfgc.infer.constraints import Restriction
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import (
    AGREEMENT,
    GLOBAL,
    INSIDE,
    LOCAL,
    LOG,
    OVERFLOWED,
    UNDERFLOWED,
    Codes,
    Engine,
)

_SHORTEST = 3000
_REACHES = 8  # in one piece; one more is filled again by the next


def suit(engine: Engine, n: int) -> bool:
    """Whether n residues make several pieces."""
    return n > _SHORTEST and engine.max_span is not None and n > 1.5 * _starts(engine)


def memory(engine: Engine, n: int, outside: bool) -> float:
    piece = _starts(engine) + engine.plan.reach + 2
    return engine.memory(n, LOG, outside, GLOBAL) + engine.memory(piece, INSIDE, outside, LOCAL)


def inside(
    engine: Engine, codes: Codes, restriction: Restriction, threads: int, pairs: Array | None
) -> float:
    """The log probability. Pair probabilities are added to `pairs[i, j - i]`, if it is given."""
    whole, local = engine.take(), engine.take()
    try:
        if not engine.prepare(whole, codes, LOG, 0.0, restriction, pairs is not None, GLOBAL):
            return -math.inf
        pieces = [
            _Piece(engine, whole, local, codes, restriction, threads, begin)
            for begin in range(0, len(codes) + 1, _starts(engine))
        ]
        for piece in pieces:
            piece.inside()
        whole.fill(1, False)
        log_prob: float = whole.total()
        if pairs is not None and log_prob > -math.inf:
            whole.clear_outside(True, only_pairs=True)
            whole.fill_outside(pairs, pairs.shape[1] - 1, None, None, None)
            for piece in pieces:
                piece.outside(pairs)
        return log_prob
    finally:
        engine.put_back(local)
        engine.put_back(whole)


def _starts(engine: Engine) -> int:
    return max(_SHORTEST // 2, _REACHES * engine.plan.reach)


class _Piece:
    """The cells with some starts, and the residues that they and their `given` tables read."""

    def __init__(
        self,
        engine: Engine,
        whole: Any,
        local: Any,
        codes: Codes,
        restriction: Restriction,
        threads: int,
        begin: int,
    ) -> None:
        self.engine, self.whole, self.local, self.threads = engine, whole, local, threads
        end = begin + _starts(engine)
        self.residues = slice(max(0, begin - 1), end + engine.plan.reach + 1)
        self.place = self.residues.start, begin, end, engine.scale
        self.codes = codes[self.residues]
        factors, tags = restriction
        self.restriction = Restriction(
            None if factors is None else factors[:, self.residues].copy(),
            None if tags is None else tags[self.residues].copy(),
        )
        self.semiring = INSIDE

    def inside(self) -> None:
        flags = self.fill(INSIDE, False)
        self.whole.exchange(self.local, *self.place, False)
        if flags == UNDERFLOWED:
            flags = self.local.fill(self.threads, True) & OVERFLOWED
            flags |= self.whole.exchange(self.local, *self.place, False) > AGREEMENT
        if flags:
            self.fill(LOG, False)
            self.whole.exchange(self.local, *self.place, False)

    def outside(self, pairs: Array) -> None:
        for semiring in (self.semiring, LOG):
            self.fill(semiring, True)
            self.local.clear_outside(False, only_pairs=True)
            self.whole.exchange(self.local, *self.place, True)
            found = np.zeros_like(pairs[self.residues])
            flags = self.local.fill_outside(found, pairs.shape[1] - 1, None, None, None)
            if semiring == LOG or not flags & OVERFLOWED:
                pairs[self.residues] += found
                return

    def fill(self, semiring: Semiring, outside: bool) -> int:
        engine, self.semiring = self.engine, semiring
        engine.prepare(
            self.local, self.codes, semiring, engine.scale, self.restriction, outside, LOCAL
        )
        return int(self.local.fill(self.threads, False))
