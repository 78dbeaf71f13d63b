"""The one `Grammar` type, for plain, length-dependent and tuple grammars.

Every number is resolved: omitted weights are filled in, and each table has all its rows. A
grammar without `lengths` has the one interval `0..`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from typing import Literal


@dataclass(frozen=True)
class Place:
    """A 1-based position in a grammar's source."""

    line: int = 1
    column: int = 1


@dataclass(frozen=True)
class Range:
    """Lengths from `low` to `high` inclusive; `high` is None where there is no bound."""

    low: int = 0
    high: int | None = None

    def __contains__(self, length: int) -> bool:
        return self.low <= length and (self.high is None or length <= self.high)

    def __str__(self) -> str:
        if self.high == self.low:
            return str(self.low)
        return f"{self.low}..{'' if self.high is None else self.high}"


@dataclass(frozen=True)
class Alphabet:
    """The unambiguous residues. Elsewhere a *letter* is an index into `letters`.

    `unknown` is the word of the `unknown` line, if there is one.
    """

    kind: Literal["rna", "dna", "protein", "characters", "words"]
    letters: tuple[str, ...]
    unknown: str = ""


@dataclass(frozen=True)
class Table:
    """An emission table.

    With k letters, a row has k entries, or k * k for two residues: `first * k + second`, in
    written order. There is one row, or one for each neighbour (`left`, `right`), for each
    `left * k + right` (`outer`), or for each interval (`by_length`).
    """

    name: str
    kind: Literal["single", "pair", "joint"]
    rows: tuple[tuple[float, ...], ...]
    given: Literal["outer", "left", "right"] | None = None
    by_length: bool = False
    place: Place = field(default=Place(), compare=False)


@dataclass(frozen=True)
class Terminal:
    """One fixed residue."""

    letter: int


@dataclass(frozen=True)
class Emission:
    """One residue from a `single` table."""

    table: str


@dataclass(frozen=True)
class Run:
    """From `low` to `high` residues, with a weight for each count (all 1 under `lengths`)."""

    residue: Terminal | Emission
    low: int
    high: int
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Part:
    """One component of one of the rule's arguments, both counted from 0."""

    argument: int
    component: int = 0


@dataclass(frozen=True)
class End:
    """The first (`side` 0) or second (`side` 1) residue of one of the rule's pairs."""

    pair: int
    side: int


Item = Terminal | Emission | Run | Part | End


@dataclass(frozen=True)
class Rule:
    """One alternative, with its function applied and its repeats written out.

    `arguments` has one nonterminal for each use, so `A A` has two. Each of `pairs` is the name of
    a `pair` or `joint` table, or two letters. `weights` has one entry for each interval and leaves
    out the factor 1/c; under `lengths` it is 0 where the rule can yield no length in the interval.
    An empty `when` allows every length. `text` is the rule as written, without `when` or weight:
    `S -> L S`.
    """

    symbol: str
    arguments: tuple[str, ...]
    components: tuple[tuple[Item, ...], ...]
    pairs: tuple[str | tuple[int, int], ...] = ()
    weights: tuple[float, ...] = (1.0,)
    when: tuple[Range, ...] = ()
    text: str = field(default="", compare=False)
    place: Place = field(default=Place(), compare=False)


@dataclass(frozen=True)
class Nonterminal:
    """A nonterminal, with one limit for each component (`0..` where none is written)."""

    name: str
    limits: tuple[Range, ...] = (Range(),)
    place: Place = field(default=Place(), compare=False)

    @property
    def dimension(self) -> int:
        return len(self.limits)


@dataclass(frozen=True)
class Source:
    """The text that a grammar was read from, and the name that messages give it."""

    name: str = "<grammar>"
    text: str = field(default="", repr=False)
    language: Literal["scfg", "nltk", "gr"] = "scfg"


@dataclass(frozen=True)
class Grammar:
    """A checked grammar. `dataclasses.replace` gives the same grammar with other numbers.

    `annotation` and `hidden` are the marks of those lines, which `dsl.labels` applies to names.
    """

    alphabet: Alphabet
    start: str
    nonterminals: tuple[Nonterminal, ...]
    rules: tuple[Rule, ...]
    tables: tuple[Table, ...] = ()
    intervals: tuple[Range, ...] = (Range(),)
    length_dependent: bool = False
    split_free: bool = False
    weights_free: bool = False
    prior: tuple[tuple[Range, float], ...] = ()
    decode: Literal["cyk", "mea", "centroid"] = "cyk"
    gamma: float = 1.0
    source: Source = field(default=Source(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    annotation: str = ""
    hidden: str = ""

    @property
    def text(self) -> str:
        """The grammar in its own language: the source, with the current numbers in it."""
        from scfgc.dsl.write.text import write

        return write(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `text` to `path`, atomically; in that format, if it ends in .pcfg or .gr."""
        from scfgc.dsl.write.text import save

        save(self, path)
