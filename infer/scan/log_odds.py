"""The log-odds of subsequences, under a grammar against a background."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.analysis.lengths import log_length_prob
from scfgc.dsl.grammar import Range
from scfgc.errors import NoParse, ScfgError
from scfgc.infer.engine.engine import Engine
from scfgc.infer.results import Parse
from scfgc.infer.scan.background import Array, Background, Codes, uninformative
from scfgc.infer.scan.windows import Integers, Windows, length_bounds

BIT = math.log(2)
# Scores are ranked to this many decimals, so that the order of a sum cannot break a tie.
_DECIMALS = 9
_ANY = Range(1)
_MOST_WINDOWS = 1 << 20  # that are held at a time


class Subsequence(NamedTuple):
    """`sequence[start:end]`, and its score in bits."""

    start: int
    end: int
    score: float


class Scored(NamedTuple):
    """Subsequences, and their scores in bits."""

    starts: Integers
    ends: Integers
    scores: Array

    def take(self, which: Any) -> Scored:
        return Scored(self.starts[which], self.ends[which], self.scores[which])

    @staticmethod
    def join(*parts: Scored) -> Scored:
        """All of `parts`, or with none an empty `Scored`."""
        some = [part for part in parts if len(part.scores)]
        if len(some) < 2:
            return some[0] if some else _NOTHING
        return Scored(*map(np.concatenate, zip(*some, strict=True)))

    def moved(self, by: int) -> Scored:
        return Scored(self.starts + by, self.ends + by, self.scores)

    def informative(self, blank: NDArray[np.bool_], origin: int = 0) -> Scored:
        """Those that are at most half `blank`, in the part that it covers from `origin` on."""
        if not len(self.scores):
            return self
        starts, ends = (np.clip(points - origin, 0, len(blank)) for points in self[:2])
        blanks = np.concatenate([[0], np.cumsum(blank)])
        return self.take((2 * (blanks[ends] - blanks[starts]) <= ends - starts) & (ends > starts))

    def undominated(self) -> Scored:
        """Without those that start where a better and shorter one does, which can be no hit."""
        if not len(self.scores):
            return self
        found = self.ranked()
        found = found.take(np.argsort(found.starts, kind="stable"))
        # Within a start the best comes first, and each new start lowers the key.
        key = found.ends - found.starts * (found.ends.max() + 1)
        return found.take(key == np.minimum.accumulate(key))

    def ranked(self) -> Scored:
        """Best first. Of equals the shortest leads, and then the one that starts first."""
        keys = self.starts, self.ends - self.starts, -self.scores.round(_DECIMALS)
        return self.take(np.lexsort(keys))


_NOTHING = Scored(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class LogOdds:
    """Scores subsequences in bits: log2 of P(under the grammar) / P(under `background`).

    The first is the sum over all parses, or with `best` the best parse's, times the prior of the
    length if the grammar has one. Without a background the second is 1. Only subsequences within
    `lengths` count, and none that is empty or more than half N. It is thread-safe, and pickles.
    """

    def __init__(
        self,
        engine: Engine,
        background: Background | None,
        *,
        lengths: Range = _ANY,
        best: bool = False,
    ) -> None:
        alphabet = engine.grammar.alphabet
        if background is not None and background.alphabet != alphabet:
            raise ScfgError("the background's alphabet is not the grammar's")
        self.engine, self.background, self.best = engine, background, best
        self.lengths = scorable_lengths(engine, lengths)
        # Dividing by a uniform chain and multiplying it back keeps raw probabilities in range.
        self.chain = background or Background.uniform(alphabet)
        self._bands: dict[int, tuple[Windows, Array]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(LogOdds, lengths=self.lengths, best=self.best)
        return build, (self.engine, self.background)

    @property
    def context(self) -> int:
        """How many residues on either side of a subsequence can bear on its score."""
        return max(1, self.chain.order)

    def local(self, sequence: object) -> Subsequence | None:
        """The best subsequence, or None if none has a parse."""
        codes = self.engine.encoder.encode(sequence)
        factors, top, floor = self.factors(codes), Scored.join(), -math.inf
        for first, last in self._batches(codes, 0, len(codes)):
            found = Scored.join(top, self._above(codes, factors, first, last, floor))
            if len(found.scores):
                floor = found.scores.max() - 10.0**-_DECIMALS
                top = found.take(found.scores >= floor).ranked().take([0])
        if not len(top.scores):
            return None
        start, end = int(top.starts[0]), int(top.ends[0])
        score = self.parse(codes, start, end)[1] if self.best else float(top.scores[0])
        return Subsequence(start, end, score)

    def candidates(self, codes: Codes, first: int, last: int, threshold: float) -> Scored:
        """The subsequences that start from `first` to before `last`, and reach `threshold`."""
        factors, kept = self.factors(codes), []
        for begin, end in self._batches(codes, first, last):
            kept.append(self._above(codes, factors, begin, end, threshold).undominated())
        return Scored.join(*kept)

    def parse(self, codes: Codes, start: int, end: int) -> tuple[Parse, float]:
        """The best parse of `codes[start:end]` among its neighbours, and that parse's score."""
        if end - start not in self.lengths:
            raise NoParse("the window has no parse")
        windows, offsets = self._band(end - start)
        parse, before = windows.parse(codes, start, end), min(start, self.chain.order)
        factors = self.factors(codes[start - before : end])[before:]
        return parse, float(parse.log_prob + factors.sum() + offsets[end - start]) / BIT

    def factors(self, codes: Codes) -> Array:
        """What each residue adds to the natural log of the odds."""
        return -self.chain.log_probs(codes)

    def offsets(self, longest: int) -> Array:
        """What each length adds to the natural log of the odds."""
        grammar, lengths = self.engine.grammar, np.arange(longest + 1)
        offsets = np.zeros(longest + 1)
        if self.background is None:
            offsets += lengths * math.log(self.chain.tables[0][0, 0])
        if grammar.prior:
            offsets += [log_length_prob(grammar, int(length)) for length in lengths]
        offsets[: self.lengths.low] = -math.inf
        return offsets

    def every(self, codes: Codes, first: int, last: int, floor: float) -> Scored:
        """All that start from `first` to before `last` and reach `floor`, even if mostly N."""
        factors, batches = self.factors(codes), self._batches(codes, first, last)
        return Scored.join(*(self._scored(codes, factors, *batch, floor) for batch in batches))

    def _batches(self, codes: Codes, first: int, last: int) -> list[tuple[int, int]]:
        low, high = self.lengths.low, self._longest(len(codes))
        if low > high:
            return []
        last, step = min(last, len(codes) - low + 1), max(high, _MOST_WINDOWS // (high - low + 1))
        return [(start, min(start + step, last)) for start in range(first, last, step)]

    def _above(self, codes: Codes, factors: Array, first: int, last: int, floor: float) -> Scored:
        blank = uninformative(self.chain.alphabet, codes[first : last + self._longest(len(codes))])
        if blank.all():
            return Scored.join()
        return self._scored(codes, factors, first, last, floor).informative(blank, first)

    def _scored(self, codes: Codes, factors: Array, first: int, last: int, floor: float) -> Scored:
        windows, offsets = self._band(len(codes))
        possible = offsets > -math.inf
        floors = np.where(possible, floor * BIT - np.where(possible, offsets, 0), math.inf)
        starts, lengths, values = windows.above(codes, factors, first, last, floors)
        return Scored(starts, starts + lengths, (values + offsets[lengths]) / BIT)

    def _longest(self, n: int) -> int:
        return n if self.lengths.high is None else min(n, self.lengths.high)

    def _band(self, n: int) -> tuple[Windows, Array]:
        """Windows that serve for n residues, and what each length adds to a score."""
        longest = self._longest(max(256, 1 << n.bit_length()))
        if longest not in self._bands:
            windows = Windows(self.engine, self.lengths.low, longest, self.best)
            self._bands[longest] = windows, self.offsets(longest)
        return self._bands[longest]


def scorable_lengths(engine: Engine, within: Range = _ANY) -> Range:
    """Bounds on the lengths above 0 that the grammar can yield, and that its prior allows."""
    bounds = _overlap(_overlap(_ANY, within), length_bounds(engine))
    if likely := [lengths for lengths, weight in engine.grammar.prior if weight > 0]:
        high = max(lengths.high or 0 for lengths in likely)
        return _overlap(bounds, Range(min(lengths.low for lengths in likely), high))
    return bounds


def _overlap(a: Range, b: Range) -> Range:
    highs = [high for high in (a.high, b.high) if high is not None]
    return Range(max(a.low, b.low), min(highs, default=None))
