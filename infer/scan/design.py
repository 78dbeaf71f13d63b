"""Which filters a search gets, and how strict each is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from scfgc.infer.scan import costs
from scfgc.infer.scan.measurements import Measurements, Stage, nested_scorer
from scfgc.infer.scan.pipeline import Filters
from scfgc.infer.scan.scorer import Scorer

# A stage may lose this share of the grammar's own significant samples, and no more.
_LOSS = 0.008
_FEWEST_SAMPLES = 100  # if fewer are significant, the best so many count
# Real members of a family stray further than samples do. So a stage passes more, down to this many
# bits below any sample that only just reaches the threshold, while the time for that is small:
# these seconds, or this share of the stage's own time.
_MARGIN, _SPARE_SECONDS, _SPARE_SHARE = 8.0, 0.6, 0.5
_GAIN = 2  # a stage pays if it makes the search this many times as fast
_NESTED_SAMPLES = 450  # that measuring the nested stage scores, about


class Design(NamedTuple):
    """The filters, an estimate of the search's seconds, and why any stage is left out."""

    filters: Filters
    seconds: float
    omitted: dict[str, str]


def unfiltered(scorer: Scorer, residues: int, reason: str) -> Design:
    return Design(Filters(), residues * scorer.exact_start, {"regular": reason})


def design(scorer: Scorer, measured: Measurements, threshold: float, residues: int) -> Design:
    """The design for a search of so many residues, on all strands, for hits at `threshold`."""
    exact, radius = residues * scorer.exact_start, measured.calibration.radius
    if radius is None:
        return unfiltered(scorer, residues, "the grammar cannot be sampled")
    plan = scorer.odds.engine.plan
    stage, own = measured.regular, residues * scorer.regular.fast_edges * costs.FILTER_EDGE
    spare = max(_SPARE_SECONDS - 3 * own, _SPARE_SHARE * own)
    bits = _bits(stage, threshold, spare / max(residues * stage.seconds, 1e-9))
    regions = residues * stage.rate(bits)
    chosen = Design(Filters(radius, bits), own + regions * stage.seconds, {})
    if bits == -math.inf:
        chosen = unfiltered(scorer, residues, "it would lose the grammar's own samples")
    elif _GAIN * chosen.seconds > exact + 2 * costs.planning(plan):
        chosen = unfiltered(scorer, residues, "it would not pay")
    if all(table.node.dimension == 1 or not table.steps for table in plan.tables):
        return chosen
    banded = bool(chosen.filters)
    setting_up = 2 * costs.planning(plan) + _NESTED_SAMPLES * stage.seconds / _GAIN
    chosen.omitted["nested"] = "it would not pay"
    if chosen.seconds - own * banded < _GAIN * setting_up:
        return chosen
    # After the regular stage, the nested one's rates and seconds are for each region passed.
    nested, count = measured.nested(banded), regions if banded else residues
    each = (
        stage.seconds
        if measured.calibration.width
        else (4 * radius + scorer.longest / 2) * scorer.exact_start
    )
    spare = max(_SPARE_SECONDS, _SPARE_SHARE * count * nested.seconds)
    more = _bits(nested, threshold, spare / (count * each))
    seconds = own * banded + count * (nested.seconds + nested.rate(more) * each)
    if more == -math.inf:
        chosen.omitted["nested"] = "it would lose the grammar's own samples"
    elif seconds < chosen.seconds:
        del chosen.omitted["nested"]
        filters = Filters(radius, chosen.filters.regular, more, nested_scorer(scorer, banded))
        return Design(filters, seconds, chosen.omitted)
    return chosen


def _bits(stage: Stage, threshold: float, spare_rate: float) -> float:
    """What the stage asks for: -inf if no threshold would keep the grammar's samples."""
    scores, bits = stage.own[:, np.argsort(-stage.own[0])]
    bits = np.sort(bits[: max(_FEWEST_SAMPLES, int((scores >= threshold).sum()))])
    needed = float(bits[int(_LOSS * len(bits))])
    near = stage.trials[1, (stage.trials[0] >= threshold) & (stage.trials[1] > -math.inf)]
    wanted = float(near.min(initial=needed)) - _MARGIN
    return min(needed, max(wanted, stage.bits(spare_rate)))
