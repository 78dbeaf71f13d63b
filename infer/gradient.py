"""The derivatives of a log probability, by the parameters and by the scores."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scfgc.infer.constraints import Pair
from scfgc.infer.engine.counts import Tally
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Array, Input, paired_residues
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
    tally = Tally(engine)
    log_prob, found = tally.add_input(input, pairs, by_scores=True)
    parameters = tally.total()[0][: engine.parameters.places.count]
    given = input.scores
    if given is None:
        return Gradient(log_prob, parameters, Scores())
    n, parsed = len(input.codes), float(log_prob > -math.inf)
    by_pair, paired = found.pairs, paired_residues(pairs or [], n) * parsed
    if by_pair is not None:
        paired = np.minimum(by_pair.sum(axis=0) + by_pair.sum(axis=1), 1.0)
    elif given.pairs is not None:
        by_pair = np.zeros((n, n))
        for pair in pairs or ():
            by_pair[pair] = parsed
    scores = Scores(
        unpaired=None if given.unpaired is None else parsed - paired,
        paired=None if given.paired is None else paired,
        pairs=None if given.pairs is None else by_pair,
        emissions=_like(given.emissions, found.emissions),
        spans=_like(given.spans, found.spans),
    )
    return Gradient(log_prob, parameters, scores)


def _like(
    given: Mapping[str, Array] | None, found: Mapping[str, Array] | None
) -> dict[str, Array] | None:
    """What was found for each name that was given, or else zeros."""
    if given is None:
        return None
    return {name: np.zeros_like(values) for name, values in given.items()} | dict(found or {})
