"""How often chance reaches a score, by importance sampling from the grammar itself.

A sample is planted in background and scanned. Let T be the summed odds, under the grammar that it
was drawn from, of the windows that overlap its best hit. Sharing each hit out among such windows
shows that the rate of hits in pure background is the mean of 1 / T over samples. The grammar's own
samples score too high to say much about the scores that chance reaches, so most come from tempered
grammars, each of which covers a range of scores.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.infer.input import Codes
from scfgc.infer.scan.log_odds import BIT, LogOdds
from scfgc.infer.scan.scorer import Region, Scorer
from scfgc.infer.scan.tempering import information, power_for, tempered

# The samples of the first tempered grammar score about this many bits under it, as many as a
# threshold asks for. Weaker ones follow until chance reaches the lowest scores at this log2 rate.
_BITS, _COMMON, _MOST_GRAMMARS = 15.0, -12.0, 3
# Part of the emissions' information is lost among the parses, and this many times more if tempered.
_MORE_LOST = 1.3
# Each gives as many samples as take this long, within bounds. Stronger grammars give the fewest.
_SECONDS, _FEWEST, _SOME, _MOST = 0.2, 30, 100, 1000
# Flanks hold every window that overlaps a sample only where those are cheap and have no bands.
_SHORT_FLANK = 10
_SLOWEST_TRIAL = 0.025  # seconds; past it there is only the bound
# A sample's own grammar fits it, and needs narrower bands. The given one may not fit, and gets
# wider ones where it takes less than these seconds.
_NARROWER, _QUICK = 5.0, 1e-3
_KNOTS = 24  # for each grammar


class Trial(NamedTuple):
    """A sample in its flanks, its best hit's end and score, and the log2 of its weight."""

    codes: Codes
    end: int
    score: float
    weight: float


@dataclass(frozen=True)
class Tail:
    """The chance hits that reach a score, for each residue searched.

    `rates` are log2 at `scores`, which rise. The odds of all the windows at one start have a mean
    of `mass` under the background, so by Markov's inequality no rate is above mass / 2^score.
    """

    mass: float = 1.0
    scores: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()

    def rate(self, score: float) -> float:
        rate = math.log2(self.mass) - score
        if self.scores and score >= self.scores[0]:
            beyond = max(0.0, score - self.scores[-1])
            rate = min(rate, float(np.interp(score, self.scores, self.rates)) - beyond)
        elif self.scores:
            rate = min(rate, self.rates[0] + self.scores[0] - score)
        return float(2 ** min(rate, 0.0))

    def score(self, rate: float) -> float:
        """The lowest score that chance reaches at no more than `rate`."""
        wanted = math.log2(max(rate, math.ulp(0.0)))
        if wanted >= 0:
            return -math.inf
        score = math.log2(self.mass) - wanted
        if self.scores:
            beyond = min(max(wanted, self.rates[-1]), self.rates[0]) - wanted
            between = np.interp(-wanted, np.negative(self.rates), self.scores)
            score = min(score, float(between) + beyond)
        return score


class _Batch(NamedTuple):
    """The trials of one grammar, and the draws that they took."""

    trials: list[Trial]
    draws: int

    @property
    def columns(self) -> Array:
        """Scores, and weights."""
        return np.array([trial[2:] for trial in self.trials]).T


def calibrate(scorer: Scorer, seed: int = 0) -> tuple[Tail, list[Trial]]:
    """The tail of the scores, and the trials that it is made from."""
    if scorer.source is None:
        return Tail(), []
    flank, length = min(scorer.longest, _SHORT_FLANK), round(scorer.source.mean_length)
    if scorer.least_seconds(length + flank) > _SLOWEST_TRIAL:
        return Tail(scorer.source.mass), []
    if scorer.width is None and scorer.exact_seconds(3 * scorer.longest) < _SLOWEST_TRIAL / 5:
        flank = scorer.longest
    source, letters, mass = scorer.source, scorer.letters, scorer.source.mass
    most = information(source, letters, 1.0)

    def batch(bits: float, fewest: int, seconds: float) -> list[_Batch]:
        power = power_for(source, letters, bits) if bits < most else 1.0
        found = _sample(scorer, flank, power, fewest, seconds, seed << 16 | round(1000 * power))
        return [found] if len(found.trials) >= _FEWEST // 2 else []

    batches = batch(most, _FEWEST, _SECONDS / 4 if most < 2 * _BITS else 0)
    if not batches:
        return Tail(mass), []
    own = math.log2(mass) - float(batches[0].columns[1].mean())
    wanted = min(_BITS + _MORE_LOST * max(0.0, most - own), 0.6 * most)
    if own > 8 * _BITS:
        batches += batch(math.sqrt(most * wanted), _FEWEST, 0)
    for _ in range(_MOST_GRAMMARS):
        batches += batch(wanted, _SOME, _SECONDS)
        tail = Tail(mass, *_estimate(batches))
        if tail.rates[0] > _COMMON:
            break
        wanted *= 0.6
    return tail, [trial for batch in batches for trial in batch.trials]


def _sample(
    scorer: Scorer, flank: int, power: float, fewest: int, seconds: float, seed: int
) -> _Batch:
    odds, drawn = scorer.odds, scorer
    if power < 1 or odds.best:
        engine = tempered(odds.engine, scorer.letters, power)
        drawn = Scorer(
            LogOdds(engine, odds.background, lengths=odds.lengths),
            scorer.width and scorer.width * _NARROWER,
        )
    if drawn.source is None:
        return _Batch([], 0)
    trials, draws = list[Trial](), 0
    for count, sample in enumerate(itertools.islice(drawn.source.draws(seed), _MOST), 1):
        codes, draws = scorer.planted(sample, flank), draws + sample.draws
        region = Region((0, len(codes) - flank - 1), (flank + 1, len(codes)))
        found, spent = scorer.windows(codes, region, -math.inf)
        if scorer.width and power < 1 and (spent < _QUICK or not len(found.scores)):
            found, again = scorer.wider().windows(codes, region, -math.inf)
            spent += again
        own, more = (found, 0.0) if drawn is scorer else drawn.windows(codes, region, -math.inf)
        if len(found.scores):
            top = found.scores.argmax()
            near = (own.starts < found.ends[top]) & (own.ends > found.starts[top])
            near |= flank < scorer.longest
            total = max(np.logaddexp2.reduce(own.scores[near]), drawn.parse_score(sample))
            weight = (sample.log_weight - sample.log_chance) / BIT - total
            trials.append(Trial(codes, int(found.ends[top]), float(found.scores[top]), weight))
        if (seconds := seconds - spent - more) < 0 and count >= fewest:
            break
    return _Batch(trials, draws)


def _estimate(batches: list[_Batch]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Rising scores, and log2 of the rate of hits that reach each."""
    scores = np.concatenate([batch.columns[0] for batch in batches]).round(6)
    few = 3 * len(set(scores.tolist())) < len(scores)
    knots, masses = _exact_masses(batches, scores) if few else _smooth_masses(batches)
    rates = np.logaddexp2.accumulate(masses[::-1])[::-1] - 1e-9 * np.arange(len(knots))
    return tuple(knots.tolist()), tuple(rates.tolist())


def _exact_masses(batches: list[_Batch], scores: Array) -> tuple[Array, Array]:
    """The rate of each score, for a grammar that gives few. The batches count by their samples."""
    sizes = np.concatenate([[batch.draws] * len(batch.trials) for batch in batches])
    weights = np.concatenate([batch.columns[1] for batch in batches]) - np.log2(sizes)
    owners = np.repeat(np.arange(len(batches)), [len(batch.trials) for batch in batches])
    knots = np.array(sorted(set(scores.tolist())))
    masses = []
    for knot in knots:
        here = scores == knot
        shares = np.bincount(owners[here])[owners[here]] / here.sum()
        masses.append(np.logaddexp2.reduce(weights[here] + np.log2(shares)))
    return knots + 1e-6, np.array(masses)


def _smooth_masses(batches: list[_Batch]) -> tuple[Array, Array]:
    """The rate of hits from each knot to the next, and at the last one of all that lie beyond."""
    spans = [np.sort(batch.columns[0])[[len(batch.trials) // 20, -1]] for batch in batches]
    knots = np.sort(np.concatenate([np.linspace(a, b + 1e-3, _KNOTS) for a, b in spans]))
    densities, supports = np.array([_density(batch, knots) for batch in batches]).swapaxes(0, 1)
    logs = (densities * supports).sum(axis=0) / supports.sum(axis=0)
    # Between knots the density is exponential, and past the last it halves with each bit.
    widths, falls = np.diff(knots) + 1e-9, np.abs(np.diff(logs)) * BIT + 1e-9
    between = np.maximum(logs[:-1], logs[1:]) + np.log2(widths * -np.expm1(-falls) / falls)
    return knots, np.append(between, logs[-1] - math.log2(BIT))


def _density(batch: _Batch, knots: Array) -> tuple[Array, Array]:
    """log2 of the density of chance hits at each knot, and how many samples bear on it.

    That is the density of the samples times their mean weight. The weights fall by many powers of
    two across a kernel, so their trend is taken out before the mean.
    """
    scores, weights = batch.columns
    centre, spread = scores.mean(), scores.std() + 1e-3
    slope = ((scores - centre) * weights).mean() / spread**2
    weights = weights - slope * scores
    weights = np.minimum(weights, np.sort(weights)[-2])  # one sample may have slipped its bands
    effective = len(scores) * math.exp(-min(BIT**2 * weights.var(), 5.0))
    width = min(0.8, 0.65 * effective**-0.2)
    # Drawing the samples together leaves the smoothed density with their own variance.
    drawn = centre + (scores - centre) * math.sqrt(1 - width**2)
    kernels = np.exp(-0.5 * np.minimum(((knots[:, None] - drawn) / (width * spread)) ** 2, 900))
    total = np.log2((kernels * np.exp2(weights - weights.max())).sum(axis=1)) + weights.max()
    area = batch.draws * width * spread * math.sqrt(2 * math.pi)
    return total + slope * knots - math.log2(area), kernels.sum(axis=1) / spread
