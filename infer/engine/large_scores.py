"""When scores are so large that a chart's floats would have no digits left for the weights."""

from __future__ import annotations

import math

from scfgc.errors import SequenceError
from scfgc.infer.input import Input

# Logarithms times this have a sum that is their maximum, to about 1e-11 once it is divided out.
SHARPNESS = 2.0**40
# In nats: the log weights, in all and for each residue, beyond which float32 is too coarse for
# a best parse; and the one beyond which float64 is too.
_COARSE, _COARSE_A_RESIDUE, _MOST_PRECISE = 200.0, 10.0, 1e10


def is_extreme(input: Input, best: bool) -> bool:
    """Whether the scores need float64 logarithms, for the `best` parse or for a sum."""
    return input.extreme or (input.cells is not None and input.cells.is_extreme(best))


def is_coarse(total: float, input: Input) -> bool:
    """Whether a best parse with this `total` in float32 may be the wrong one."""
    return input.scores is not None and abs(total) >= _COARSE + _COARSE_A_RESIDUE * len(input.codes)


def check_precision(total: float, input: Input, only_total: bool = False) -> None:
    """Refuse results that the rounding of a chart's huge `total`, in nats, would make wrong.

    The total itself keeps its digits, unless the input's offset then cancels them.
    """
    if input.scores is None or not _MOST_PRECISE < abs(total) < math.inf:
        return
    if not only_total or abs(total + input.offset) < abs(total) / 2:
        raise SequenceError(
            f"the scores add up to about {total:.3g}, which leaves no digits for the grammar's "
            "weights. To force something, give -inf to the alternatives."
        )
