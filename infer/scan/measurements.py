"""What samples say about a grammar's scores and filters. None of it depends on the search."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from scfgc.dsl.grammar import Source
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Codes
from scfgc.infer.scan import costs
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.infer.scan.nested import nested
from scfgc.infer.scan.pipeline import nested_peaks, regular_peaks
from scfgc.infer.scan.scorer import Region, Scorer
from scfgc.infer.scan.significance import Tail, Trial, calibrate
from scfgc.native import filters
from scfgc.runtime.values import cached

T = TypeVar("T")

_PACKAGES = "scfgc.infer", "scfgc.native.filters", "scfgc.codegen"
_REGULAR_SAMPLES, _NESTED_SAMPLES = 500, 200
_REGULAR_NOISE, _TIMED_REGIONS, _NESTED_REGIONS = 1 << 17, 6, 40
_WIDEST_RADIUS = 32
# Backgrounds whose letters' logs round alike share their measurements, and so a place in the cache.
_LOG_STEP = 0.02


class Stage(NamedTuple):
    """A filter's bits for samples and for background.

    `own` and `trials` are [2, samples]: the grammar's score, and then the filter's. `noise` has the
    filter's peaks, best first, in so many `units` of background: residues, or the regions that an
    earlier filter passed. For the regular filter, `seconds` is the exact score's for one of its
    peaks. For the nested filter it is its own, for one unit.
    """

    own: Array
    trials: Array
    noise: Array
    units: int
    seconds: float

    def rate(self, bits: float) -> float:
        """The peaks that reach `bits`, for each unit."""
        count = float((self.noise >= bits).sum())
        if not count and len(self.noise):
            count = 2 ** max(-60.0, self.noise[0] - bits)
        return count / self.units

    def bits(self, rate: float) -> float:
        """The bits that peaks reach at that rate."""
        count = rate * self.units
        if count >= len(self.noise):
            return -math.inf
        return float(self.noise[int(count)]) - math.log2(min(1.0, max(count, 1e-18)))


class Calibration(NamedTuple):
    tail: Tail
    trials: list[Trial]
    width: float | None
    radius: int | None  # None if the grammar cannot be sampled


class Measurements:
    """Each is made when it is first needed, or read from the cache, to the same effect."""

    def __init__(self, scorer: Scorer) -> None:
        odds, chain = scorer.odds, scorer.odds.chain
        if not chain.order:
            rounded = np.exp(np.round(np.log(chain.tables[0]) / _LOG_STEP) * _LOG_STEP)
            chain = replace(chain, tables=(rounded / rounded.sum(),))
        odds = LogOdds(odds.engine, chain, lengths=odds.lengths, best=odds.best)
        self._unbanded = Scorer(odds, None, scorer.derived)
        grammar = replace(odds.engine.grammar, source=Source(), warnings=())
        settings = grammar, odds.engine.max_span, odds.lengths, odds.best
        self._key = repr(settings).encode() + b"".join(table.tobytes() for table in chain.tables)

    @cached_property
    def calibration(self) -> Calibration:
        return self._cached(self._calibrate, "calibration")

    @cached_property
    def regular(self) -> Stage:
        return self._cached(self._measure_regular, "regular")

    def nested(self, banded: bool) -> Stage:
        """The nested filter, on what the regular one passes if it is `banded`, or else on all."""
        return self._cached(partial(self._measure_nested, banded), f"nested {banded}")

    def _cached(self, make: Callable[[], T], name: str) -> T:
        return cached(make, name.encode() + self._key, _PACKAGES)

    def _calibrate(self) -> Calibration:
        scorer = self._unbanded.with_width(self._unbanded.suitable_width())
        tail, trials = calibrate(scorer)
        if scorer.source is None:
            return Calibration(tail, trials, None, None)
        radius = max(1, min(_WIDEST_RADIUS, int(scorer.source.mean_length / 4)))
        return Calibration(tail, trials, scorer.width, radius)

    @cached_property
    def _scorer(self) -> Scorer:
        return self._unbanded.with_width(self.calibration.width)

    @property
    def _radius(self) -> int:
        assert self.calibration.radius is not None
        return self.calibration.radius

    def _own(self, count: int) -> list[Trial]:
        """Samples of the grammar itself, with the score of the parse that each was drawn by."""
        scorer, flank = self._scorer, 2 * self._radius
        assert scorer.source is not None
        trials = []
        for sample in itertools.islice(scorer.source.draws(1), count):
            codes = scorer.planted(sample, flank)
            trials.append(Trial(codes, len(codes) - flank, scorer.parse_score(sample), 0.0))
        return trials

    def _noise(self, length: int) -> Codes:
        return filters.random_codes(self._scorer.letters, length, 1)

    @cached_property
    def _noise_peaks(self) -> tuple[Codes, list[Region], Array]:
        """Background, and the regions and bits of the regular filter's peaks there, best first."""
        scorer, radius, noise = self._scorer, self._radius, self._noise(_REGULAR_NOISE)
        ends, bits = regular_peaks(scorer, noise, 0, len(noise), radius, -math.inf)
        order = np.argsort(-bits, kind="stable")
        best = ends[order[:_NESTED_REGIONS]].tolist()
        return noise, [scorer.ending(e - radius, e + radius, len(noise)) for e in best], bits[order]

    def _measure_regular(self) -> Stage:
        noise, regions, bits = self._noise_peaks
        own = self._regular_bits(self._own(_REGULAR_SAMPLES))
        trials = self._regular_bits(self.calibration.trials)
        return Stage(own, trials, bits, len(noise), _seconds(self._scorer, noise, regions))

    def _regular_bits(self, trials: list[Trial]) -> Array:
        """Each one's score, and the best peak that stands for its end."""
        scorer, radius = self._scorer, self._radius
        gap = scorer.longest // 2 + radius
        spacers = self._noise(gap * (len(trials) + 1)).reshape(-1, gap)
        parts = [part for k, trial in enumerate(trials) for part in (spacers[k], trial.codes)]
        codes = np.concatenate([*parts, spacers[-1]])
        starts = np.cumsum([len(part) for part in parts], dtype=np.int64)[::2]
        ends, bits = regular_peaks(scorer, codes, 0, len(codes), radius, -math.inf)
        best = [
            bits[np.abs(ends - start - trial.end) <= radius].max(initial=-math.inf)
            for start, trial in zip(starts, trials, strict=True)
        ]
        return np.array([[trial.score for trial in trials], best])

    def _measure_nested(self, banded: bool) -> Stage:
        scorer, radius = self._scorer, self._radius
        approximation = nested_scorer(scorer, banded)

        def bits(trials: list[Trial]) -> Array:
            best = []
            for codes, end, *_ in trials:
                region = approximation.ending(end - 2 * radius, end + 2 * radius, len(codes))
                peaks = nested_peaks(approximation, codes, region, radius, -math.inf)
                covering = (bits for part, bits in peaks if part.ends[0] <= end <= part.ends[1])
                best.append(max(covering, default=-math.inf))
            return np.array([[trial.score for trial in trials], best])

        if banded:
            noise, regions, _ = self._noise_peaks
            units, seconds = max(1, len(regions)), _seconds(approximation, noise, regions)
        else:
            noise = self._noise(50 * _NESTED_REGIONS * radius)
            regions = [approximation.ending(0, len(noise), len(noise))]
            units, seconds = len(noise), approximation.derived.exact_start
        peaks = (nested_peaks(approximation, noise, own, radius, -math.inf) for own in regions)
        heights = np.sort([height for some in peaks for _, height in some])[::-1]
        trials = self.calibration.trials[-_NESTED_SAMPLES:]
        return Stage(bits(self._own(_NESTED_SAMPLES)), bits(trials), heights, units, seconds)


def _seconds(scorer: Scorer, codes: Codes, regions: list[Region]) -> float:
    """An estimate for one region."""
    each = [scorer.windows(codes, region, math.inf)[1] for region in regions[:_TIMED_REGIONS]]
    return costs.CALL + sum(each) / max(1, len(each))


def nested_scorer(scorer: Scorer, banded: bool) -> Scorer:
    """The nested approximation's. It is `banded` only for the regions of a filter."""
    assert scorer.source is not None
    odds = scorer.odds
    engine = Engine(nested(scorer.source), odds.engine.encoder, odds.engine.budget, shared=True)
    made = Scorer(LogOdds(engine, odds.chain, lengths=odds.lengths))
    return made.with_width(made.suitable_width()) if banded else made
