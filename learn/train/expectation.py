"""The E-step, on chunks whose bounds depend on the data alone, so that sums are reproducible."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from scfgc.errors import NoParse, ScfgError, SequenceError, TooLarge
from scfgc.infer.constraints import pairs_of
from scfgc.infer.engine.counts import Counts, Example, derivable_pairs, expected_counts
from scfgc.infer.no_parse import no_parse
from scfgc.infer.parser import Parser
from scfgc.infer.results import Pair
from scfgc.learn.train.treecounts import TreeCounter
from scfgc.seqio.brackets import largest_nested
from scfgc.seqio.records import Bracketed

_CHUNKS_OF_EACH_SIZE = 10
_RESIDUES_IN_A_CHUNK = 4000
_WORK_IN_A_CHUNK = 3e7


class Observation(NamedTuple):
    """A record as training sees it: with its tree, with its pairs, or bare."""

    where: str
    sequence: Any
    weight: float = 1.0
    pairs: list[Pair] | None = None
    tree: Bracketed | None = None


class Expectation(NamedTuple):
    """The weighted sums over `size` observations."""

    counts: Counts
    log_likelihood: float
    size: int = 0

    def plus(self, other: Expectation) -> Expectation:
        return Expectation(
            self.counts + other.counts,
            self.log_likelihood + other.log_likelihood,
            self.size + other.size,
        )


class Admitted(NamedTuple):
    """An observation as the grammar can derive it, its length, and how many pairs that opened."""

    observation: Observation
    length: int
    opened: int


class Refused(NamedTuple):
    where: str
    error: ScfgError


def chunks(
    observations: Iterable[Observation], exponent: float = 3, small_first: bool = False
) -> Iterator[list[Observation]]:
    """Lists with enough work to hide the cost of each, if parsing takes n ** `exponent`.

    With `small_first`, even a few observations make several chunks.
    """
    chunk: list[Observation] = []
    made, residues, work = 0, 0, 0.0
    for observation in observations:
        chunk.append(observation)
        length = len(observation.sequence) if hasattr(observation.sequence, "__len__") else 0
        residues += length + 1
        if observation.pairs is None and observation.tree is None:
            work += float(length) ** min(exponent, 20)
        full = small_first and len(chunk) > made // _CHUNKS_OF_EACH_SIZE
        if full or residues >= _RESIDUES_IN_A_CHUNK or work >= _WORK_IN_A_CHUNK:
            yield chunk
            chunk, made, residues, work = [], made + 1, 0, 0.0
    if chunk:
        yield chunk


class Expecter:
    """Expected counts under one set of weights. It pickles, and is thread-safe."""

    def __init__(self, parser: Parser) -> None:
        self.parser = parser
        self._trees = TreeCounter(parser.grammar, parser.encoder)
        self._nested = all(symbol.dimension == 1 for symbol in parser.grammar.nonterminals)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expecter, (self.parser,)

    def expect(self, chunk: list[Observation]) -> Expectation:
        """For observations that `admit` has returned."""
        return self._count(chunk)[0]

    def admit(self, chunk: list[Observation]) -> tuple[Expectation, list[Admitted | Refused]]:
        """As `expect`, for any observations, with what became of each."""
        try:
            expectation, log_probs = self._count(chunk)
        except (SequenceError, NoParse, TooLarge):
            expectation, log_probs = self.expect([]), [-math.inf] * len(chunk)
        outcomes: list[Admitted | Refused] = []
        repaired = []
        for observation, log_prob in zip(chunk, log_probs, strict=True):
            try:
                length = len(self.parser.encoder.encode(observation.sequence))
                usable = observation
                if log_prob == -math.inf:
                    repaired.append(usable := self._repaired(observation, length))
                opened = len(observation.pairs or ()) - len(usable.pairs or ())
                outcomes.append(Admitted(usable, length, opened))
            except (SequenceError, NoParse, TooLarge) as error:
                outcomes.append(Refused(observation.where, error))
        return expectation.plus(self.expect(repaired)) if repaired else expectation, outcomes

    def _repaired(self, observation: Observation, length: int) -> Observation:
        """The observation with as few pairs opened as will let it parse; or the reason why not."""
        if observation.tree is not None:
            self._trees.check(observation.tree)
            return observation
        if observation.pairs is None:
            if self._count([observation])[1] == [-math.inf]:
                raise no_parse(self.parser.engine, observation.sequence)
            return observation
        sequence, pairs = observation.sequence, pairs_of(observation.pairs, length)
        # No subset can be larger than this, and trying it costs far less than a search.
        most = largest_nested(pairs) if self._nested else pairs
        if self.parser.log_prob(sequence, structure=most) > -math.inf:
            return observation._replace(pairs=most)
        found = derivable_pairs(self.parser.engine, sequence, pairs)
        if found is None:
            raise NoParse("no parse has this structure, or any part of it")
        return observation._replace(pairs=found)

    def _count(self, chunk: list[Observation]) -> tuple[Expectation, list[float]]:
        trees = [(seen.tree, seen.weight) for seen in chunk if seen.tree is not None]
        rest = [Example(seen.sequence, seen.pairs, seen.weight) for seen in chunk if not seen.tree]
        counts = self._trees.count(trees)
        from_trees, parsed = iter(counts.log_probs), iter([0.0])
        if rest:
            others = expected_counts(self.parser.engine, rest)
            counts, parsed = counts + others, iter(others.log_probs)
        log_probs = [next(from_trees if seen.tree else parsed) for seen in chunk]
        terms = [
            seen.weight * log_prob
            for seen, log_prob in zip(chunk, log_probs, strict=True)
            if log_prob > -math.inf
        ]
        counts = replace(counts, log_probs=[])
        return Expectation(counts, math.fsum(terms), len(terms)), log_probs
