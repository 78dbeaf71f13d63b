"""The compiler's intermediate form: nodes, each the weighted sum of its terms.

A node is a table of values over spans: a nonterminal, a sub-product or an emission. A term
multiplies its operands, and its pattern says how their components are joined. Components are
always in sequence order, and none is left out.

What a large grammar has many of is a `NamedTuple`, which is quick to make, hash and unpickle.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from scfgc.dsl.grammar import Range
from scfgc.native.contract import Kind

UNBOUNDED = 1 << 40
Bounds = tuple[int, int]
ANY: Bounds = (0, UNBOUNDED)

Piece = tuple[int, int]  # an operand, and one of its components
Pattern = tuple[tuple[Piece, ...], ...]
UNIT: Pattern = (((0, 0),),)
SPLIT: Pattern = (((0, 0), (1, 0)),)
WRAP: Pattern = (((0, 0), (1, 0), (0, 1)),)

# A table's name, a terminal's letter, or the letters of a pair of terminals.
Emitter = str | int | tuple[int, int]


def saturate(length: int) -> int:
    """`length`, or UNBOUNDED if it came from adding to or subtracting from UNBOUNDED."""
    return UNBOUNDED if length > UNBOUNDED // 2 else length


def bounds_of(lengths: Range) -> Bounds:
    return lengths.low, UNBOUNDED if lengths.high is None else saturate(lengths.high)


def identity(dimension: int) -> Pattern:
    return tuple(((0, component),) for component in range(dimension))


class Leaf(NamedTuple):
    """An emission. `swapped` says that a pair's second residue comes first in the sequence."""

    emitter: Emitter
    swapped: bool = False
    watched: bool = False


class Node(NamedTuple):
    """`symbol` is the user's nonterminal, if any, and `kept` its components that are here.

    A `product` stands for several symbols of a rule.
    """

    name: str
    limits: tuple[Bounds, ...] = (ANY,)
    kind: Kind = Kind.SUM
    leaf: Leaf | None = None
    symbol: str | None = None
    kept: tuple[int, ...] = ()
    product: bool = False

    @property
    def dimension(self) -> int:
        return len(self.limits)


@dataclass(frozen=True)
class RunWeight:
    """The distribution of the length of a rule's run."""

    rule: int
    ordinal: int


class RuleWeight(NamedTuple):
    """A rule's weight, times the worth of the emissions that are left out of this use of it."""

    rule: int
    erased: tuple[Emitter | RunWeight, ...] = ()


class ClosureWeight(NamedTuple):
    """A factor in the solution of a silent cycle: between hubs, the worth of all silent paths."""

    cycle: int
    row: int
    column: int


Weight = RuleWeight | RunWeight | ClosureWeight


class Term(NamedTuple):
    """One summand of `node`, allowed where the total length is within `total`.

    `rule` is the first rule that needs the term. On a rule's own term, `arguments` numbers the
    nonterminals in the order that a walk through the operands meets them.
    """

    node: int
    operands: tuple[int, ...]
    pattern: Pattern
    rule: int
    weight: Weight | None = None
    total: Bounds = ANY
    arguments: tuple[int, ...] = ()


@dataclass(frozen=True)
class Steps:
    """A grammar as nodes and terms. `root` is the start symbol's node."""

    nodes: tuple[Node, ...]
    terms: tuple[Term, ...]
    root: int = 0

    def terms_by_node(self) -> list[list[Term]]:
        grouped: list[list[Term]] = [[] for _ in self.nodes]
        for term in self.terms:
            grouped[term.node].append(term)
        return grouped

    def operands_by_node(self) -> list[list[int]]:
        return [
            list(dict.fromkeys(operand for term in terms for operand in term.operands))
            for terms in self.terms_by_node()
        ]
