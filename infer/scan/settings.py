"""A scan's settings: what is scored, and which scores make hits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from scfgc.dsl.grammar import Alphabet, Range
from scfgc.errors import ArgumentError, GrammarError
from scfgc.infer.arguments import positive
from scfgc.infer.engine.engine import Engine
from scfgc.infer.scan.background import Background, BackgroundCounter, Codes
from scfgc.infer.scan.log_odds import LogOdds, scorable_lengths

BackgroundChoice = Background | Mapping[str, float] | Literal["fit", "uniform", "none"] | None

DEFAULT_EVALUE = 0.1


@dataclass(frozen=True)
class Selection:
    """Which scores make hits, and whether filters may look for them. See `Parser.scan`."""

    threshold: float | None = None
    evalue: float | None = None
    exact: bool = False
    filter: bool = False
    strand: str = "both"

    def __post_init__(self) -> None:
        if self.strand not in ("both", "+", "-"):
            raise ArgumentError(f'strand must be "both", "+" or "-", not {self.strand!r}')
        if self.threshold is not None and math.isnan(self.threshold):
            raise ArgumentError("threshold must be a number")
        if self.evalue is not None:
            positive("evalue", self.evalue)
            if self.threshold is not None:
                raise ArgumentError("give either threshold or evalue")
        if self.exact and self.filter:
            raise ArgumentError("give either exact or filter")

    @property
    def filtered(self) -> bool:
        return self.filter or (self.threshold is None and not self.exact)


@dataclass(frozen=True)
class Scoring:
    """Which subsequences are scored, and how. See `Parser.scan`."""

    window: int | None = None
    min_length: int | None = None
    max_length: int | None = None
    background: BackgroundChoice = "fit"
    order: int = 0
    best: bool = False

    def __post_init__(self) -> None:
        if any(n is not None and n < 1 for n in (self.window, self.min_length, self.max_length)):
            raise ArgumentError("window, min_length and max_length must be at least 1")
        if self.window is not None and (self.min_length or self.max_length):
            raise ArgumentError("give either window, or min_length and max_length")
        if isinstance(self.background, str) and self.background not in ("fit", "uniform", "none"):
            raise ArgumentError(
                'background must be "fit", "uniform", "none", frequencies or a Background, '
                f"not {self.background!r}"
            )
        if self.order and self.background != "fit":
            raise ArgumentError('order applies only to background="fit"')

    @property
    def lengths(self) -> Range:
        return Range(self.window or self.min_length or 1, self.window or self.max_length)

    def check(self, engine: Engine) -> Range:
        """The lengths that are left to score. Raises if there are none."""
        BackgroundCounter(engine.grammar.alphabet, self.order)
        lengths = scorable_lengths(engine, self.lengths)
        if lengths.high is not None and lengths.low > lengths.high:
            raise GrammarError(
                f"{engine.grammar.source.name}: the grammar yields nothing of length "
                f"{self.lengths}; its lengths lie within {scorable_lengths(engine)}."
            )
        return lengths

    def odds(self, engine: Engine, sequences: Iterable[Iterable[Codes]]) -> LogOdds:
        """`sequences`, each in pieces, are read only to fit the background."""
        chain = self.chain(engine.grammar.alphabet, sequences)
        return LogOdds(engine, chain, lengths=self.lengths, best=self.best)

    def chain(self, alphabet: Alphabet, sequences: Iterable[Iterable[Codes]]) -> Background | None:
        return _background(self.background, alphabet, self.order, sequences)


def _background(
    choice: BackgroundChoice, alphabet: Alphabet, order: int, sequences: Iterable[Iterable[Codes]]
) -> Background | None:
    if isinstance(choice, Mapping):
        return Background.given(alphabet, choice)
    if not isinstance(choice, str):
        return choice
    if choice != "fit":
        return Background.uniform(alphabet) if choice == "uniform" else None
    counter = BackgroundCounter(alphabet, order)
    for pieces in sequences:
        counter.add(pieces)
    return counter.background()
