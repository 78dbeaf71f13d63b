"""What the readers return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from scfgc.seqio.brackets import Pair, to_brackets
from scfgc.seqio.gaps import without_gaps

_Flat = tuple[tuple[str, tuple[str | None, ...], tuple[int, ...]], ...]


@dataclass(frozen=True, slots=True)
class Record:
    """One sequence, with its known structure if the file gives one.

    `sequence` has the letters as they were written, without gaps; a sentence has one space between
    words. `pairs` is sorted and 0-based. `knots` is the part of `pairs` that counts as pseudoknots:
    those marked with letters in Stockholm, and elsewhere all but a largest nested subset. `tree` is
    set for a record from a file of bracketed trees, and `constraint` if constraints were asked
    for. `aligned` is the sequence with its gaps, each as `-`, if it had any.
    """

    name: str
    sequence: str
    pairs: list[Pair] | None = field(default=None, hash=False)
    knots: list[Pair] = field(default_factory=list, hash=False)
    description: str = field(default="", compare=False)
    file: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)
    tree: Bracketed | None = field(default=None, repr=False)
    constraint: str | None = field(default=None, repr=False)
    aligned: str | None = field(default=None, compare=False, repr=False)

    @property
    def structure(self) -> str | None:
        """The pairs in dot-bracket notation."""
        return None if self.pairs is None else to_brackets(self.pairs, len(self.sequence))

    @property
    def pairs_without_knots(self) -> list[Pair] | None:
        """`pairs` less `knots`."""
        return None if self.pairs is None else sorted(set(self.pairs).difference(self.knots))

    @property
    def where(self) -> str:
        """The file, line and name, to begin a message with."""
        return f"{self.file}:{self.line}: {self.name}" if self.file else self.name


class _Unfrozen:
    """Has the layout of a `Record`, so that it can become one when its fields are set."""

    __slots__ = Record.__slots__


def plain_record(name: str, sequence: str, description: str, file: str, line: int) -> Record:
    """A record with no structure, in a quarter of the time that a frozen class takes to set up."""
    record: Any = _Unfrozen()
    record.name = name
    record.sequence = sequence
    record.description = description
    record.file = file
    record.line = line
    record.knots = []
    record.pairs = record.tree = record.constraint = record.aligned = None
    record.__class__ = Record
    return record  # type: ignore[no-any-return]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Bracketed:
    """A node of a treebank's tree, which may be of any depth. Its children are nodes and words.

    If the tree's words are not in order, as where branches cross, `positions` has the place in the
    sentence of each of the node's own words.
    """

    label: str
    children: tuple[Bracketed | str, ...] = ()
    positions: tuple[int, ...] = ()

    def walk(self) -> Iterator[Bracketed]:
        """Every node, parents first."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack += [child for child in reversed(node.children) if not isinstance(child, str)]

    def _flat(self) -> _Flat:
        """Each node's label and words, with None in the place of a node below."""
        return tuple(
            (
                node.label,
                tuple(child if isinstance(child, str) else None for child in node.children),
                node.positions,
            )
            for node in self.walk()
        )

    def __eq__(self, other: object) -> bool:
        return self._flat() == other._flat() if isinstance(other, Bracketed) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._flat())

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuild, (self._flat(),)

    def __repr__(self) -> str:
        below = (repr(child) if isinstance(child, str) else child.label for child in self.children)
        return f"<Bracketed {self.label} -> {' '.join(below)}>"


def _rebuild(flat: _Flat) -> Bracketed:
    built: list[Bracketed] = []
    for label, words, *positions in reversed(flat):  # older pickles have no positions
        children = tuple(built.pop() if word is None else word for word in words)
        built.append(Bracketed(label, children, *positions))
    return built[0]


@dataclass(frozen=True)
class Alignment:
    """Rows of equal width, with a consensus structure unless `has_structure` is false.

    Rows keep their letter case, and every gap is `-`. `pairs` joins 0-based columns, and `knots` is
    the part of it that was marked with letters. `reference` is the `#=GC RF` line, if any. `name`
    and `accession` are Stockholm's ID and AC.
    """

    names: tuple[str, ...]
    rows: tuple[str, ...]
    pairs: list[Pair] = field(hash=False)
    knots: list[Pair] = field(default_factory=list, hash=False)
    reference: str | None = None
    name: str = ""
    file: str = field(default="", compare=False)
    has_structure: bool = True
    accession: str = ""
    line: int = field(default=0, compare=False)

    def records(self) -> Iterator[Record]:
        """Each row without its gaps, with the consensus pairs of which it has both ends."""
        for name, row in zip(self.names, self.rows, strict=True):
            pairs, knots = without_gaps(row, self.pairs), without_gaps(row, self.knots)
            yield Record(name, row.replace("-", ""), pairs if self.has_structure else None, knots)
