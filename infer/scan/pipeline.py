"""The stages that turn a piece of one strand into candidates for hits.

1. The regular approximation scores every end, in linear time, and passes the peaks.
2. For a tuple grammar, the nested approximation scores what is left, and passes its own peaks.
3. The grammar itself scores the windows that end near a peak, within bands if those pay.

Either of the first two may be left out. Without both, every window is scored, and with no bands.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scfgc.infer.engine.bind import Array
from scfgc.infer.input import Codes
from scfgc.infer.scan.background import padded, uninformative
from scfgc.infer.scan.log_odds import Scored
from scfgc.infer.scan.scorer import Region, Scorer
from scfgc.native import filters

Passed = Counter[str]  # the regions that each stage passed

# The bits that bands may cost a weak match. A region that comes this near is scored again in wider
# ones, as is every hit.
_NARROW_LOSS, _WIDE_LOSS = 6.0, 1.0
# Samples are whole, and so do not tell what the regular stage should ask of a cut gene. It asks
# for this many bits less than the exact score does, but for more than the 0 that Ns alone score.
_CUT_MARGIN, _LEAST_CUT = 10.0, 4.0
_STRONG = 15.0  # bits of a peak that may draw the bands of the next one to itself


@dataclass(frozen=True)
class Filters:
    """The bits that each stage asks for, or None where it is left out.

    A peak stands for the windows that end within `radius` of it.
    """

    radius: int = 0
    regular: float | None = None
    nested: float | None = None
    nested_scorer: Scorer | None = None

    def __bool__(self) -> bool:
        return self.regular is not None or self.nested is not None


@dataclass(frozen=True)
class Pipeline:
    """Finds the windows that reach `threshold`, and those cut by a record's end that reach `cut`.

    A cut window is one of the record with Ns beyond its ends, which sum over all that could have
    been there. Its score pays for the choice of the place of the cut.
    """

    scorer: Scorer
    filters: Filters
    threshold: float
    cut: float | None

    @property
    def margin(self) -> int:
        """How far beyond a piece its candidates reach, with the residues that they read."""
        return 2 * self.scorer.longest + 3 * self.filters.radius + self.scorer.odds.context

    @property
    def chunk(self) -> int:
        """How many residues make one piece of work."""
        if self.filters.regular is not None:
            return 1 << 17
        slow = not self.filters and self.scorer.derived.exact_start > 1e-4
        return max(24 * self.scorer.longest, 1 << 10 if slow else 1 << 14)

    @property
    def penalty(self) -> float:
        return math.log2(self.scorer.longest)

    def candidates(self, codes: Codes, first: int, last: int, passed: Passed) -> Scored:
        """Those that belong to residues `first` to `last`: by their peak, or else their start."""
        odds = self.scorer.odds
        if not self.filters:
            return odds.candidates(codes, first, last, self.threshold)
        blank = uninformative(odds.chain.alphabet, codes)
        regions = self._regions(codes, first + 1, last + 1, self.filters.regular, blank, passed)
        found = self._scored(codes, regions, self.threshold, passed)
        return (found.informative(blank) if blank.any() else found).undominated()

    def cut_candidates(self, codes: Codes, head: bool, tail: bool, passed: Passed) -> Scored:
        """Those that reach past the start of `codes`, if that is a `head`, or past a `tail`."""
        if self.cut is None or not (head or tail):
            return Scored.join()
        pad, n = self.scorer.longest - 1, len(codes)
        floor, found = self.cut + self.penalty, []
        alphabet = self.scorer.odds.chain.alphabet
        if head:
            piece = padded(alphabet, codes[: pad + 1], pad, max(0, pad - n) * tail)
            found.append(self._reaching(piece, pad, pad + 1, floor, passed).moved(-pad))
        if tail:
            origin = max(0, n - pad - self.scorer.odds.context)
            piece, size = padded(alphabet, codes[origin:], 0, pad), n - origin
            found.append(self._reaching(piece, size, size + 1, floor, passed).moved(origin))
        starts, ends, scores = Scored.join(*found).informative(uninformative(alphabet, codes))
        return Scored(starts, ends, scores - self.penalty)

    def _reaching(self, codes: Codes, last: int, end: int, floor: float, passed: Passed) -> Scored:
        """The windows that start before `last`, and end at `end` or later."""
        if end > len(codes):
            return Scored.join()
        if self.filters:
            bits = self.filters.regular
            if bits is not None:
                bits = max(min(bits + self.penalty, floor - _CUT_MARGIN), _LEAST_CUT)
            regions = [
                Region((starts[0], min(starts[1], last - 1)), (max(end, ends[0]), ends[1]))
                for starts, ends in self._regions(codes, end, len(codes) + 1, bits, None, passed)
                if ends[1] >= end
            ]
            return self._scored(codes, regions, floor, passed)
        found = self.scorer.odds.every(codes, 0, last, floor)
        return found.take(found.ends >= end)

    def _regions(
        self,
        codes: Codes,
        first: int,
        last: int,
        bits: float | None,
        blank: NDArray[np.bool_] | None,
        passed: Passed,
    ) -> list[Region]:
        """What the filters pass of the ends from `first` to before `last`."""
        scorer, radius, n = self.scorer, self.filters.radius, len(codes)
        regions = [scorer.ending(first - radius, last + radius, n)]
        if bits is not None:
            regions = self._regular_regions(codes, first, last, bits, blank)
            passed["regular"] += len(regions)
        if self.filters.nested is not None:
            assert self.filters.nested_scorer is not None
            nested, floor = self.filters.nested_scorer, self.filters.nested
            regions = [
                part
                for region in regions
                for part, _ in nested_peaks(nested, codes, region, radius, floor)
            ]
            passed["nested"] += len(regions)
        return regions

    def _regular_regions(
        self, codes: Codes, first: int, last: int, bits: float, blank: NDArray[np.bool_] | None
    ) -> list[Region]:
        scorer, radius, n = self.scorer, self.filters.radius, len(codes)
        low, high = max(0, first - scorer.longest - radius), min(n + 1, last + radius)
        ends, heights = regular_peaks(scorer, codes, low, high, radius, bits)
        regions = []
        for at in range(*np.searchsorted(ends, (first, last))):
            end, half = int(ends[at]), scorer.longest // 2 + 1
            if blank is not None and blank[max(0, end - radius - half) : end + radius].all():
                continue  # past so many Ns, no window has enough letters
            region = scorer.ending(end - radius, end + radius, n)
            # The start of a strong match, a long insertion and the end of its neighbour may make
            # one window, whose bands would leave the neighbour out. So that is scored apart, and
            # the long window not at all where the strong match is sure to displace it.
            earlier = slice(*np.searchsorted(ends[:at], (region.starts[0] + radius, end - radius)))
            strongest = heights[earlier].max(initial=-math.inf) if scorer.width else -math.inf
            if strongest < max(0.0, heights[at]) + _STRONG:
                regions.append(region)
            if strongest > _STRONG:
                after = int(ends[earlier][heights[earlier].argmax()]) - radius
                regions.append(region._replace(starts=(max(0, after), region.starts[1])))
        return regions

    def _scored(self, codes: Codes, regions: list[Region], floor: float, passed: Passed) -> Scored:
        found = [self._windows(codes, region, floor) for region in regions]
        passed["exact"] += sum(len(some.scores) > 0 for some in found)
        return Scored.join(*found)

    def _windows(self, codes: Codes, region: Region, floor: float) -> Scored:
        if self.scorer.width is None:
            return self.scorer.windows(codes, region, floor)[0]
        found, _ = self.scorer.windows(codes, region, floor - _NARROW_LOSS)
        if len(found.scores) and found.scores.max() < floor:
            found, _ = self.scorer.wider().windows(codes, region, floor - _WIDE_LOSS)
        return found.take(found.scores >= floor - _WIDE_LOSS)


def regular_peaks(
    scorer: Scorer, codes: Codes, first: int, last: int, radius: int, bits: float
) -> tuple[NDArray[np.int64], Array]:
    """The ends at which the regular approximation peaks, at `bits` or more, and its bits there."""
    factors = scorer.odds.chain.probs(codes)
    np.reciprocal(factors, out=factors)
    odds = scorer.derived.regular.fast.odds(codes, factors, first, last, scorer.longest)
    peaks = filters.peaks(odds, 2.0 ** min(max(bits, -120), 80), radius)
    return first + peaks, np.log2(odds[peaks], dtype=np.float64)


def nested_peaks(
    nested: Scorer, codes: Codes, region: Region, radius: int, bits: float
) -> list[tuple[Region, float]]:
    """The parts of a region around the nested approximation's peaks, with its bits there."""
    found, _ = nested.windows(codes, region, bits)
    lowest = found.scores.min(initial=math.inf)
    heights = np.zeros(region.ends[1] + 1 - region.ends[0], np.float32)
    np.maximum.at(heights, found.ends - region.ends[0], found.scores - lowest + 1)
    parts = []
    for peak in filters.peaks(heights, 1.0, radius).tolist():
        end = region.ends[0] + peak
        starts = found.starts[np.abs(found.ends - end) <= radius]
        part = Region(
            (max(0, int(starts.min()) - radius), min(int(starts.max()) + radius, end)),
            (max(0, end - radius), min(len(codes), end + radius)),
        )
        parts.append((part, float(heights[peak] + lowest - 1)))
    return parts
