"""Statements as they were written, before any name is looked up.

`start` and `end` are offsets into the source, for messages and for the writer.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from scfgc.dsl.grammar import Range
from scfgc.dsl.syntax.tokens import Token


class Lengths(NamedTuple):
    """A range; `dotted` tells `3..3` from `3`."""

    range: Range
    dotted: bool
    start: int
    end: int


class Number(NamedTuple):
    value: float
    start: int
    end: int


class Entry(NamedTuple):
    """`key: value`, where the key is a range or one or two words."""

    key: Lengths | list[Token]
    value: Number | Values
    start: int


class Values(NamedTuple):
    """Entries in braces or square brackets."""

    entries: list[Entry]
    start: int
    end: int


class Repeat(NamedTuple):
    """`{8}`, `{3..5}` or `{3..5: 0.5, 0.3, 0.2}`."""

    lengths: Lengths
    weights: list[Number]
    start: int
    end: int

    @property
    def is_run(self) -> bool:
        return self.lengths.dotted or bool(self.weights)


class Symbol(NamedTuple):
    """A name or a terminal, with at most one of: a `mark` (`<` or `>`), `.1`, a repeat."""

    token: Token
    start: int
    end: int
    mark: str = ""
    component: int | None = None
    repeat: Repeat | None = None


class Group(NamedTuple):
    """The arguments of a call, or the parameters of a function."""

    members: list[Token | Group]
    start: int
    end: int


class Body(NamedTuple):
    """The components of an alternative or a function, or else a call."""

    components: list[list[Symbol]]
    start: int
    end: int
    call: tuple[Token, Group] | None = None


class Alternative(NamedTuple):
    """One alternative. Its weight, in brackets, is the source from `weight_start` to `end`."""

    symbol: Token
    body: Body
    when: tuple[Range, ...]
    weight: Number | Values | None
    weight_start: int
    end: int


class Function(NamedTuple):
    name: Token
    parameters: Group
    body: Body


class TableStatement(NamedTuple):
    keyword: Token
    name: Token
    qualifiers: list[Token]
    values: Values | None


class Limit(NamedTuple):
    name: Token
    ranges: list[Lengths]


class Cut(NamedTuple):
    """`0..40 by 2`, or a range that is one interval."""

    lengths: Lengths
    step: int | None


class Setting(NamedTuple):
    """A statement that a grammar has at most once. `end` is where it ends."""

    keyword: Token
    end: int
    word: Token | None = None
    number: Number | None = None
    cuts: tuple[Cut, ...] = ()
    values: Values | None = None


@dataclass
class Document:
    """All the statements of a source. `broken` has the names that unreadable ones define."""

    alternatives: list[Alternative] = field(default_factory=list)
    functions: list[Function] = field(default_factory=list)
    tables: list[TableStatement] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=list)
    broken: set[str] = field(default_factory=set)
