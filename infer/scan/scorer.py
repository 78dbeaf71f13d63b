"""Scores within one region of a sequence: in bands where those are cheaper, and else in full."""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.infer.input import Codes
from scfgc.infer.results import Pair
from scfgc.infer.scan import costs
from scfgc.infer.scan.log_odds import BIT, LogOdds, Scored
from scfgc.infer.scan.productions import Productions
from scfgc.infer.scan.regular import Regular, regular
from scfgc.infer.scan.samples import Sample, Source
from scfgc.native import filters

# A grammar past these is not sampled, and so gets no filter and only a bound on its E-values.
_MOST_LETTERS, _MOST_CELLS, _LONGEST = 64, 20_000_000, 5_000
# Bands keep the terms that are at least this share of the best, by the automaton's estimate. The
# first width that loses none of the trial samples is used, and a hit is scored again in wider ones.
_WIDTHS, _WIDER = (1e-4, 1e-6, 1e-8), 0.01
_PATIENCE = 0.03  # seconds more than the full score would take, before bands are given up
_TRIALS = 10
_MOST_WORK = 50_000_000  # terms in one call, which cannot be interrupted


class Region(NamedTuple):
    """The windows whose start and end lie within these bounds, which are inclusive."""

    starts: tuple[int, int]
    ends: tuple[int, int]


class _Filled(NamedTuple):
    windows: Scored
    pairs: list[Pair]  # of the best parse, if that was asked for
    seconds: float  # an estimate


class Derived:
    """What is derived from a grammar for some lengths, whatever the background.

    Each part is made when it is first needed, and in the same way in every process.
    """

    def __init__(self, odds: LogOdds, longest: int) -> None:
        self._engine, self._longest, self.offsets = odds.engine, longest, odds.offsets(longest)

    @cached_property
    def source(self) -> Source | None:
        """The grammar's own parses. None if it is too large, or has no weight at these lengths."""
        engine, longest = self._engine, self._longest
        letters, cells = len(engine.encoder.alphabet.letters), len(engine.plan.tables) * longest
        if letters > _MOST_LETTERS or cells > _MOST_CELLS or longest > _LONGEST:
            return None
        source = Source(Productions(engine, longest), np.exp(self.offsets))
        return source if 0 < source.mass < math.inf and next(source.draws(), None) else None

    @cached_property
    def regular(self) -> Regular:
        assert self.source is not None
        return regular(self.source.productions, self.source.expected[1])

    @cached_property
    def beam(self) -> filters.Beam:
        assert self.source is not None
        stages = [stage.stop for stage in self._engine.plan.stages]
        native, outside = self.source.productions.native, self.source.expected[0]
        return filters.Beam(native, stages, self.regular.guide, self.regular.probes, outside)

    @cached_property
    def exact_start(self) -> float:
        """The seconds that each start takes without bands."""
        return costs.exact_start(self._engine.plan, self._longest)


class Scorer:
    """The scores of `odds`, within bands of some `width`, or with None in full. It pickles."""

    def __init__(
        self, odds: LogOdds, width: float | None = None, derived: Derived | None = None
    ) -> None:
        assert odds.lengths.high is not None
        self.odds, self.shortest, self.longest = odds, odds.lengths.low, odds.lengths.high
        self.width, self.derived = width, derived or Derived(odds, self.longest)
        self.letters: Array = odds.chain.tables[0][0]

    def __reduce__(self) -> tuple[type[Scorer], tuple[LogOdds, float | None]]:
        return Scorer, (self.odds, self.width)

    @property
    def source(self) -> Source | None:
        return self.derived.source

    def with_width(self, width: float | None) -> Scorer:
        return Scorer(self.odds, width, self.derived)

    def wider(self) -> Scorer:
        return self.with_width(self.width and self.width * _WIDER)

    def suitable_width(self) -> float | None:
        """None if bands would lose the grammar's own samples, or would not pay."""
        if self.source is None:
            return None
        samples = list(itertools.islice(self.source.draws(), _TRIALS))
        for width in _WIDTHS:
            allowed = sum(self.exact_seconds(len(sample.codes)) for sample in samples)
            for sample in samples:
                n = len(sample.codes)
                filled = self._fill(sample.codes, Region((0, 0), (n, n)), width, False, allowed)
                if filled is None or (allowed := allowed - filled.seconds) < 0:
                    return None
                if filled.windows.scores.max(initial=-math.inf) < self.parse_score(sample) - 1:
                    break
            else:
                return width
        return None

    def ending(self, first: int, last: int, n: int) -> Region:
        """The windows of a sequence of n residues that end from `first` to `last`."""
        starts = max(0, first - self.longest), min(last, n) - self.shortest
        return Region(starts, (max(0, first), min(last, n)))

    def windows(self, codes: Codes, region: Region, floor: float) -> tuple[Scored, float]:
        """Those in the region that reach `floor`, and an estimate of the seconds that it took."""
        first, last = region.starts
        if first > last:
            return Scored.join(), 0.0
        odds, seconds = self.odds, self.exact_seconds(last - first)
        filled = self.width and self._fill(
            codes, region, self.width, odds.best, seconds + _PATIENCE
        )
        if filled:
            return filled.windows.take(filled.windows.scores >= floor), filled.seconds
        origin, part = self._cut(codes, region)
        found = odds.every(part, first - origin, last + 1 - origin, floor).moved(origin)
        inside = (found.ends >= region.ends[0]) & (found.ends <= region.ends[1])
        return found.take(inside & (found.scores > -math.inf)), seconds

    def describe(self, codes: Codes, start: int, end: int) -> tuple[float | None, list[Pair]]:
        """A window's score if that can be told more closely than before, and its best pairs."""
        if self.width is not None:
            region, width = Region((start, start), (end, end)), self.width * _WIDER**2
            best = total = self._fill(codes, region, width, True, math.inf)
            if not self.odds.best:
                total = self._fill(codes, region, width, False, math.inf)
            if best and total and len(best.windows.scores) and len(total.windows.scores):
                pairs = [(i - start, j - start) for i, j in best.pairs]
                return float(total.windows.scores[0]), pairs
        parse, score = self.odds.parse(codes, start, end)
        return score if self.odds.best else None, parse.pairs

    def parse_score(self, sample: Sample) -> float:
        """The score of the sample's own parse, which the sample's is never below."""
        return (sample.log_weight + float(self.odds.factors(sample.codes).sum())) / BIT

    def planted(self, sample: Sample, flank: int) -> Codes:
        """The sample between two flanks of background."""
        flanks = filters.random_codes(self.letters, 2 * flank, ~sample.seed % 2**64)
        return np.concatenate([flanks[:flank], sample.codes, flanks[flank:]])

    def exact_seconds(self, starts: int) -> float:
        return 5 * costs.CALL + (starts + self.longest / 2) * self.derived.exact_start

    def least_seconds(self, n: int) -> float:
        """For the windows of n residues. In bands, the terms that are kept come on top."""
        if self.width is None:
            return self.exact_seconds(n)
        return costs.CALL + n * self.derived.regular.guide_edges * costs.GUIDE_EDGE

    def _cut(self, codes: Codes, region: Region) -> tuple[int, Codes]:
        origin = max(0, region.starts[0] - self.odds.context)
        return origin, codes[origin : region.ends[1] + 1]

    def _fill(
        self, codes: Codes, region: Region, width: float, best: bool, seconds: float
    ) -> _Filled | None:
        """None if it would take longer than `seconds`."""
        assert self.source is not None
        productions, (origin, part) = self.source.productions, self._cut(codes, region)
        starts, ends = ((low - origin, high - origin) for low, high in region)
        weights = productions.best_weights if best else productions.weights
        work = int(min(_MOST_WORK, seconds / costs.BANDED_TERM))
        factors = 1 / self.odds.chain.probs(part)
        filled = self.derived.beam.fill(part, factors, weights, starts, ends, width, best, work)
        if filled is None:
            return None
        cells, pairs, work = filled
        begins, stops = cells[:, :2].T.astype(np.int64)
        windows = Scored(begins, stops, (cells[:, 2] + self.derived.offsets[stops - begins]) / BIT)
        return _Filled(
            windows.moved(origin),
            [(origin + i, origin + j) for i, j in pairs],
            self.with_width(width).least_seconds(len(part)) + work * costs.BANDED_TERM,
        )
