"""The log probability of known structures given their sequences, and its gradient.

The gradient by the log weights is the expected counts over the parses with the known structure,
less those over all parses.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.counts import Example, summed_gradient
from scfgc.infer.parser import Parser
from scfgc.learn.train.expectation import Expecter, Observation


class OnlyParse(NamedTuple):
    """A log probability that is `constant + counts @ parameters[used]`, whatever the weights."""

    used: NDArray[np.intp]
    counts: Array
    constant: float


class Known(NamedTuple):
    """A record with its structure or tree; and its parse, if it has just one.

    `has_codes` says that the sequence has ambiguity codes, such as N.
    """

    observation: Observation
    only_parse: OnlyParse | None
    has_codes: bool


class Part(NamedTuple):
    """Records, and the weights to try on them. Without `gradient` only the likelihood is found."""

    parameters: Array
    records: list[Known]
    gradient: bool


class Likelihood:
    """It pickles without the weights being tried, so a cluster's worker makes its parser once."""

    def __init__(self, parser: Parser) -> None:
        self._first = self._latest = parser

    def __reduce__(self) -> tuple[Any, ...]:
        return Likelihood, (self._first,)

    def parser(self, parameters: Array) -> Parser:
        latest = self._latest
        if not np.array_equal(latest.parameters, parameters):
            latest = self._latest = self._first.with_parameters(parameters)
        return latest

    def prepare(self, observations: list[Observation]) -> list[Known]:
        """Most structures have one parse, whose counts then serve for every pass."""
        parser, found = self._first, []
        expecter, parameters = Expecter(parser), parser.parameters
        for seen in observations:
            log_prob, counts, ambiguous = _expect(expecter, [seen._replace(weight=1.0)])
            used = np.flatnonzero(counts)
            uses, only = counts[used].round(), None
            # A use is divided among entries where a residue or a neighbour is not known.
            if not ambiguous and np.allclose(uses, counts[used], rtol=1e-9, atol=0):
                only = OnlyParse(used, uses, log_prob - float(uses @ parameters[used]))
            highest = parser.encoder.encode(seen.sequence).max(initial=0)
            found.append(Known(seen, only, bool(highest >= len(parser.grammar.alphabet.letters))))
        return found

    def of(self, part: Part) -> tuple[float, Array]:
        """The weighted sum of the records' conditional log probabilities, and its gradient."""
        parser, observations = self.parser(part.parameters), [k.observation for k in part.records]
        value, gradient = _given_structures(parser, part)
        if part.gradient:
            bare = (Example(seen.sequence, None, seen.weight) for seen in observations)
            log_probs, expected = summed_gradient(parser.engine, bare)
            gradient -= expected
        else:
            log_probs = [parser.log_prob(seen.sequence) for seen in observations]
        return value - _weighted(observations, log_probs), gradient


def _given_structures(parser: Parser, part: Part) -> tuple[float, Array]:
    others = [known.observation for known in part.records if known.only_parse is None]
    value, gradient = 0.0, np.zeros(len(part.parameters))
    if any(seen.tree is not None for seen in others):
        value, gradient, _ = _expect(Expecter(parser), others)
    elif others:
        examples = (Example(seen.sequence, seen.pairs, seen.weight) for seen in others)
        log_probs, gradient = summed_gradient(parser.engine, examples)
        value = _weighted(others, log_probs)
    for seen, only, _ in part.records:
        if only is not None:
            value += seen.weight * (only.constant + float(only.counts @ part.parameters[only.used]))
            gradient[only.used] += seen.weight * only.counts
    return value, gradient


def _expect(expecter: Expecter, observations: list[Observation]) -> tuple[float, Array, bool]:
    """The log-likelihood, the counts as parameters are laid out, and whether parses are many."""
    counts, log_likelihood, size = expecter.expect(observations)
    places = expecter.parser.engine.parameters.places
    flat = np.zeros(places.size)
    flat[places.rules] = counts.rules.ravel()
    for name, table in counts.tables.items():
        flat[places.tables[name]] = table.ravel()
    for key, run in counts.runs.items():
        flat[places.runs[key]] = run
    value = log_likelihood if size == len(observations) else -math.inf
    return value, flat[: places.count], counts.ambiguous


def _weighted(observations: list[Observation], log_probs: list[float]) -> float:
    return sum(seen.weight * x for seen, x in zip(observations, log_probs, strict=True))
