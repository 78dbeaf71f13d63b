"""What a grammar yields within a scan's lengths: how often it uses each production, and samples."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.infer.input import Codes
from scfgc.infer.scan.productions import Leaf, Productions
from scfgc.native import filters

_PATIENCE = 2000  # failed draws in a row


class Sample(NamedTuple):
    """A sequence, with the natural logs of its parse's weight and of the chance of drawing that.

    The two differ by more than a constant where a `given` table reads a residue that comes later.
    """

    codes: Codes
    log_weight: float
    log_chance: float
    seed: int
    draws: int  # that it took, itself included


class Source:
    """The parses of a grammar, each weighed also by `lengths[length]`. They sum to `mass`."""

    def __init__(
        self, productions: Productions, lengths: Array, sums: dict[Leaf, float] | None = None
    ) -> None:
        self.productions, self._root = productions, lengths
        sums = sums or {leaf: float(row.sum()) for leaf, row in productions.rows.items()}
        masses = [math.prod([sums[leaf] for leaf in p.leaves], start=1.0) for p in productions.all]
        self._sampler = filters.Sampler(productions.native, productions.weights, np.array(masses))
        with np.errstate(over="ignore", invalid="ignore"):
            self._lengths = lengths * self._sampler.inside[productions.plan.root]
            self.mass = float(self._lengths.sum())

    def reweighed(self, sums: dict[Leaf, float]) -> Source:
        """The same, as if each leaf's weights had this sum."""
        return Source(self.productions, self._root, sums)

    @property
    def mean_length(self) -> float:
        return float((self._lengths * np.arange(len(self._lengths))).sum()) / self.mass

    @cached_property
    def expected(self) -> tuple[Array, Array]:
        """The outside value of each table and length, and the mean uses of each production."""
        return self._sampler.expect(self._root / self.mass)

    def draws(self, seed: int = 0) -> Iterator[Sample]:
        """Samples, the same on every run. They end if draws keep breaking a limit on a tuple."""
        failures = 0
        for own in itertools.count(seed << 32):
            if drawn := self._sampler.draw(self._lengths, own):
                codes, log_weight, log_chance = drawn
                log_weight += math.log(self._root[len(codes)])
                yield Sample(codes, log_weight, log_chance, own, failures + 1)
                failures = 0
            elif (failures := failures + 1) == _PATIENCE:
                return
