"""The score of every window of a long sequence, from one banded fill."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.ir import UNBOUNDED
from scfgc.dsl.grammar import Range
from scfgc.errors import NoParse
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.derivations import to_parse
from scfgc.infer.engine.engine import Engine
from scfgc.infer.engine.lost_range import Reader, fill_in_range
from scfgc.infer.input import Codes, Input
from scfgc.infer.results import Parse
from scfgc.native.contract import Semiring

Integers = NDArray[np.int64]

# A stretch has this many starts for each residue of the longest window, which it shares with the
# next one. Longer stretches repeat less work, and shorter ones stay in the cache.
_STARTS_PER_RESIDUE = 6
_FEWEST_STARTS = 256
# A shorter sequence would not repay building the kernels for upper bounds.
_FEWEST_SCREENED = 4096


def length_bounds(engine: Engine) -> Range:
    """Bounds on the lengths that the start symbol can yield."""
    low, high = engine.plan.lengths
    return Range(low, None if high == UNBOUNDED else high)


class Windows:
    """Inside or `best` scores of windows of `shortest` to `longest` residues. Thread-safe."""

    def __init__(self, engine: Engine, shortest: int, longest: int, best: bool = False) -> None:
        self._shortest, self.longest, self._best = shortest, longest, best
        self._engine = engine.variant(window=(shortest, longest), root_only=True)
        self._tracer = engine.variant(window=(shortest, longest))
        flat = not self._engine.plan.has_tuples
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
                begin, stretch = self._cut(codes, log_factors, start, stop)
                low, high = self._suspects(stretch, start - begin, stop - begin, floors)
                start, stop = begin + low, begin + high
            if start < stop:
                begin, stretch = self._cut(codes, log_factors, start, stop)
                hits = self._hits(stretch, start - begin, stop - begin, floors)
                found.append(hits + (begin, 0, 0))
        starts, lengths, scores = np.concatenate(found).T
        return starts.astype(np.int64), lengths.astype(np.int64), scores

    def _suspects(self, stretch: Input, first: int, last: int, floors: Array) -> tuple[int, int]:
        """The starts that an upper bound does not rule out. It takes half the time of the sum."""
        with self._engine.chart() as chart:
            if not self._engine.prepare(chart, stretch, Semiring.BOUND, 0.0):
                return last, first
            chart.fill(1, True)
            begin, end = chart.suspects(first, last, floors)
            return begin, end

    def _cut(self, codes: Codes, factors: Array, first: int, last: int) -> tuple[int, Input]:
        """What the windows with these starts read, which `given` tables widen by one residue."""
        part = slice(max(0, first - 1), last + self.longest)
        for_each_role = np.tile(np.asarray(factors[part], np.float64), (3, 1))
        return part.start, Input(np.ascontiguousarray(codes[part], np.int32), for_each_role)

    def _hits(self, stretch: Input, first: int, last: int, floors: Array) -> Array:
        def read(chart: Any) -> Array:
            return np.frombuffer(chart.above(first, last, floors)).reshape(-1, 3)

        with self._engine.chart() as chart:
            load = partial(self._engine.prepare, chart, stretch)
            if self._best and load(Semiring.BEST, 0.0):
                chart.fill(1, False)
                return read(chart)
            filled = fill_in_range(chart, load, Reader(read, _rise), Semiring.INSIDE, 0.0)
        return filled.sums if filled else np.empty((0, 3))

    def parse(self, codes: Codes, start: int, end: int) -> Parse:
        """The best parse of `codes[start:end]`, whose `given` tables see its neighbours."""
        engine, begin = self._tracer, max(0, start - 1)
        start, end = int(start - begin), int(end - begin)
        stretch = np.ascontiguousarray(codes[begin : begin + end + 1], np.int32)
        with engine.chart() as chart:
            if engine.prepare(chart, Input(stretch), Semiring.BEST, engine.scale):
                chart.fill(1, False)
                if chart.edges(engine.plan.root, [(start, end)]):
                    sequence = engine.encoder.decode(stretch[start:end])
                    return to_parse(engine, chart.derive(start, end - start), sequence, start)
        raise NoParse("the window has no parse")


def _rise(lower: Array, upper: Array) -> float:
    """The greatest difference between two lists of hits."""
    return float(np.abs(upper - lower).max(initial=0.0)) if upper.shape == lower.shape else np.inf
