"""Which filters a search gets, and how strict each is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.infer.scan import costs
from scfgc.infer.scan.measurements import Measurements, Stage, nested_scorer
from scfgc.infer.scan.pipeline import Filters
from scfgc.infer.scan.scorer import Scorer

# The most that each stage may lose of the grammar's own significant samples.
_REGULAR_LOSS, _NESTED_LOSS = 0.02, 0.0
# A smaller loss is too much where the exact search would not take long.
_SMALL_LOSS, _BEARABLE_SECONDS = 0.01, 20
_FEWEST_SAMPLES = 100  # if fewer are significant, the best so many count
# Real members of a family stray further than samples do. So while the time for it is small, a stage
# passes more: down to this many bits below any sample, tempered or not, that is significant.
_MARGIN = 8.0
# That time is a share of the stage's own, or in a small search up to these seconds.
_SPARE_SHARE, _SPARE_SECONDS, _SMALL_SECONDS = 0.3, 1.0, 0.12
_GAIN = 2  # a stage pays if it makes the search this many times as fast
_READ_AT_AN_END = 48  # windows' worth, as every vector lane starts a window early
_NESTED_SCORES = 450  # about how many it takes to measure the nested stage

_LOSSY, _COSTLY = "it would lose the grammar's own samples", "it would not pay"


class Design(NamedTuple):
    """The filters, and an estimate of the search's seconds.

    By stage, `losses` has the share of samples that it loses, or `omitted` why it is left out.
    """

    filters: Filters
    seconds: float
    losses: Mapping[str, float]
    omitted: Mapping[str, str]


class Size(NamedTuple):
    """The residues of all the strands searched, and the ends at which cut genes are sought."""

    residues: int
    ends: int


def unfiltered(scorer: Scorer, size: Size, reason: str) -> Design:
    seconds = size.residues * scorer.derived.exact_start + size.ends * scorer.exact_seconds(0)
    return Design(Filters(), seconds, {}, {"regular": reason})


def design(scorer: Scorer, measured: Measurements, threshold: float, size: Size) -> Design:
    """The design of a search for hits at `threshold`."""
    radius, plan = measured.calibration.radius, scorer.odds.engine.plan
    if radius is None:
        return unfiltered(scorer, size, "the grammar cannot be sampled")
    stage, residues, exact = measured.regular, size.residues, unfiltered(scorer, size, _COSTLY)
    read = residues + size.ends * _READ_AT_AN_END * scorer.longest
    own = read * scorer.derived.regular.fast_edges * costs.FILTER_EDGE
    spare = min(_spare(own), exact.seconds / (2 * _GAIN))
    bits, loss = _bits(stage, threshold, _REGULAR_LOSS, spare / (residues * stage.seconds))
    regions = residues * stage.rate(bits)
    chosen = Design(Filters(radius, bits), own + regions * stage.seconds, {"regular": loss}, {})
    if bits == -math.inf or (loss >= _SMALL_LOSS and exact.seconds < _BEARABLE_SECONDS):
        chosen, own = unfiltered(scorer, size, _LOSSY), 0.0
    elif _GAIN * chosen.seconds > exact.seconds + costs.planning(plan):
        chosen, own = exact, 0.0
    if not plan.has_tuples:
        return chosen
    # After the regular stage, the nested one's rates and seconds are for each region passed.
    banded, reason = bool(chosen.filters), _COSTLY
    if chosen.seconds - own > _GAIN * costs.planning(plan) + _NESTED_SCORES * stage.seconds:
        nested, count = measured.nested(banded), regions if banded else residues
        each = stage.seconds if measured.calibration.width else scorer.exact_seconds(4 * radius)
        more, loss = _bits(
            nested, threshold, _NESTED_LOSS, _spare(count * nested.seconds) / (count * each)
        )
        seconds = own + count * (nested.seconds + nested.rate(more) * each)
        if more == -math.inf:
            reason = _LOSSY
        elif seconds < chosen.seconds:
            approximation = nested_scorer(scorer, banded)
            filters = replace(
                chosen.filters, radius=radius, nested=more, nested_scorer=approximation
            )
            return Design(filters, seconds, {**chosen.losses, "nested": loss}, chosen.omitted)
    return chosen._replace(omitted={**chosen.omitted, "nested": reason})


def _spare(own: float) -> float:
    return max(_SPARE_SHARE * own, _SPARE_SECONDS * (1 - own / _SMALL_SECONDS))


def _bits(stage: Stage, threshold: float, loss: float, spare_rate: float) -> tuple[float, float]:
    """What the stage asks for, or -inf if nothing would keep the samples; and what it loses."""
    own: Array = stage.own[1, np.argsort(-stage.own[0])]
    own = np.sort(own[: max(_FEWEST_SAMPLES, int((stage.own[0] >= threshold).sum()))])
    needed = min(float(own[int(loss * len(own))]), threshold)
    others = np.append(stage.trials[1, stage.trials[0] >= threshold], own)
    wanted = float(others[others > -math.inf].min(initial=needed)) - _MARGIN
    bits = min(needed, max(wanted, stage.bits(spare_rate))) - 1e-3
    return bits, float((own < bits).mean())
