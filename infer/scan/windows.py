"""The score of every window of a long sequence, from one banded fill."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.emit import Semiring
from scfgc.codegen.ir import UNBOUNDED
from scfgc.dsl.grammar import Range
from scfgc.errors import NoParse
from scfgc.infer.constraints import Restriction
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.derivations import to_parse
from scfgc.infer.engine.engine import AGREEMENT, UNDERFLOWED, Codes
from scfgc.infer.parser import Parser
from scfgc.infer.results import Parse

Integers = NDArray[np.int64]

# A piece has this many starts for each residue of the longest window, which it shares with the
# next piece. Longer pieces repeat less work, and shorter ones stay in the cache.
_STARTS_PER_RESIDUE = 6
_FEWEST_STARTS = 256
# A shorter sequence would not repay building the kernels for upper bounds.
_FEWEST_SCREENED = 4096


def length_bounds(parser: Parser) -> Range:
    """Bounds on the lengths that the start symbol can yield."""
    low, high = parser._native().plan.lengths
    return Range(low, None if high == UNBOUNDED else high)


class Windows:
    """Inside or `best` scores of windows of `shortest` to `longest` residues. Thread-safe."""

    def __init__(self, parser: Parser, shortest: int, longest: int, best: bool = False) -> None:
        self._shortest, self.longest, self._best = shortest, longest, best
        self._engine = parser._native().variant(window=(shortest, longest), fleeting=True)
        self._tracer = parser._native().variant(window=(shortest, longest))
        flat = all(
            table.node.dimension == 1 or not table.steps for table in self._engine.plan.tables
        )
        self._starts = (
            max(_FEWEST_STARTS, _STARTS_PER_RESIDUE * longest) if flat else 2 * longest + 16
        )

    def above(
        self, codes: Codes, log_factors: Array, first: int, last: int, floors: Array
    ) -> tuple[Integers, Integers, Array]:
        """The starts, lengths and scores of the windows that reach `floors[length]`.

        A window starts at or after `first` and before `last`. Its score is its log probability
        plus the sum of its `log_factors`.
        """
        floors = np.array(floors, np.float64)
        floors[: self._shortest] = np.inf  # a recursive root has shorter rows too
        worth_screening = not self._best and len(codes) >= _FEWEST_SCREENED
        worth_screening &= bool(floors.min() > -np.inf)
        found = [np.empty((0, 3))]
        for start in range(first, last, self._starts):
            stop = min(start + self._starts, last)
            if worth_screening and not len(found[-1]):
                begin, piece, factors = self._cut(codes, log_factors, start, stop)
                low, high = self._suspects(piece, factors, start - begin, stop - begin, floors)
                start, stop = begin + low, begin + high
            if start < stop:
                begin, piece, factors = self._cut(codes, log_factors, start, stop)
                hits = self._piece(piece, factors, start - begin, stop - begin, floors)
                found.append(hits + (begin, 0, 0))
        starts, lengths, scores = np.concatenate(found).T
        return starts.astype(np.int64), lengths.astype(np.int64), scores

    def _cut(self, codes: Codes, factors: Array, first: int, last: int) -> tuple[int, Codes, Array]:
        """What the windows with these starts read, which `given` tables widen by one residue."""
        part = slice(max(0, first - 1), last + self.longest)
        piece = np.ascontiguousarray(codes[part], np.int32)
        return part.start, piece, np.tile(np.asarray(factors[part], np.float64), (3, 1))

    def _suspects(
        self, codes: Codes, factors: Array, first: int, last: int, floors: Array
    ) -> tuple[int, int]:
        """The starts that an upper bound does not rule out. It takes half the time of the sum."""
        tables = self._engine.take()
        try:
            if not self._engine.prepare(tables, codes, Semiring.BOUND, 0.0, Restriction(factors)):
                return last, first
            tables.fill(1, True)
            begin, end = tables.suspects(first, last, floors)
            return begin, end
        finally:
            self._engine.put_back(tables)

    def _piece(self, codes: Codes, factors: Array, first: int, last: int, floors: Array) -> Array:
        engine = self._engine
        tables = engine.take()

        def fill(semiring: Semiring, upward: bool = False) -> tuple[int, Array]:
            if not engine.prepare(tables, codes, semiring, 0.0, Restriction(factors)):
                return 0, np.empty((0, 3))
            flags = tables.fill(1, upward)
            return flags, np.frombuffer(tables.above(first, last, floors)).reshape(-1, 3)

        try:
            if self._best:
                return fill(Semiring.BEST)[1]
            flags, hits = fill(Semiring.INSIDE)
            if flags == UNDERFLOWED:
                flags, upper = fill(Semiring.INSIDE, upward=True)
                agree = upper.shape == hits.shape and np.allclose(
                    upper, hits, rtol=0, atol=AGREEMENT
                )
                flags = flags & ~UNDERFLOWED or not agree
            return fill(Semiring.LOG)[1] if flags else hits
        finally:
            engine.put_back(tables)

    def parse(self, codes: Codes, start: int, end: int) -> Parse:
        """The best parse of `codes[start:end]`, whose `given` tables see its neighbours."""
        engine, begin = self._tracer, max(0, start - 1)
        start, end = int(start - begin), int(end - begin)
        piece = np.ascontiguousarray(codes[begin : begin + end + 1], np.int32)
        tables = engine.take()
        try:
            if engine.prepare(tables, piece, Semiring.BEST, engine.scale):
                tables.fill(1, False)
                if tables.edges(engine.plan.root, [(start, end)]):
                    sequence = engine.encoder.decode(piece[start:end])
                    return to_parse(engine, tables.derive(start, end - start), sequence, start)
        finally:
            engine.put_back(tables)
        raise NoParse("the window has no parse")
