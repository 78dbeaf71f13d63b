"""The derivatives of a log probability, by the parameters and by the scores."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scfgc.infer.constraints import Pair
from scfgc.infer.engine.counts import Tally
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Array, Input
from scfgc.infer.scores import Scores


@dataclass(frozen=True, eq=False)
class Gradient:
    """A log probability, with its derivative by each of a parser's `parameters`.

    `scores` has the derivatives by the scores that were given, in the same shapes.
    """

    log_prob: float
    parameters: Array
    scores: Scores


def gradient_of(engine: Engine, input: Input, pairs: list[Pair] | None) -> Gradient:
    """The gradient over all parses, or those with exactly `pairs`. It is 0 if there are none."""
    n, given, tally = len(input.codes), input.scores or Scores(), Tally(engine)
    by_pairs = given.unpaired is not None or given.paired is not None
    probabilities = np.zeros((n, n)) if by_pairs else None
    log_prob = tally.add_input(input, pairs, 1.0, probabilities)
    parameters = tally.total()[0][: engine.parameters.places.count]
    if probabilities is None:
        return Gradient(log_prob, parameters, Scores())
    parsed = float(log_prob > -math.inf)
    for pair in pairs or ():
        probabilities[pair] = parsed
    paired = np.minimum(probabilities.sum(axis=0) + probabilities.sum(axis=1), 1.0)
    scores = Scores(
        unpaired=None if given.unpaired is None else parsed - paired,
        paired=None if given.paired is None else paired,
    )
    return Gradient(log_prob, parameters, scores)
