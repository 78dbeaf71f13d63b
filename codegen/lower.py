"""From terms of any size to terms of at most two operands, with sub-products shared."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from math import prod

from scfgc.codegen.analyse import Lengths, total
from scfgc.codegen.cycles import Cycle
from scfgc.codegen.ir import ANY, SPLIT, UNIT, WRAP, Bounds, Node, Pattern, Piece, Steps, Term
from scfgc.codegen.order import MANY, cheapest_order, width
from scfgc.codegen.orient import is_marked
from scfgc.dsl.grammar import Grammar
from scfgc.native.contract import Kind

# A product is *wide* if both operands can take many lengths. It then gets a table of its own, to be
# filled in register tiles, unless there are so many that the tables cost more than they save.
_MANY_LENGTHS = 32
MAX_WIDE = 32


@dataclass(frozen=True, eq=False)
class _Factor:
    """One use of a node in a rule, with the rule's arguments that lie within it."""

    node: int
    arguments: tuple[int, ...] = ()
    cyclic: bool = False


_Layout = list[list[tuple[_Factor, int]]]  # for each component, its factors' components


def lower(
    grammar: Grammar,
    steps: Steps,
    lengths: list[Lengths | None],
    cycles: list[Cycle],
    max_span: int | None,
) -> Steps:
    """Binary terms for all that can derive something. Short rules go first, to be reused."""
    lowerer = _Lowerer(grammar, steps, lengths, max_span)
    cyclic = {step.term: step.position for cycle in cycles for step in cycle.steps}
    usable = [t for t in steps.terms if all(lengths[node] for node in (t.node, *t.operands))]
    tops = {
        index: lowerer.lower(term, cyclic.get(term) if cyclic else None)
        for index, term in sorted(enumerate(usable), key=lambda entry: len(entry[1].operands))
    }
    return lowerer.finish([tops[index] for index in range(len(usable))], steps.root)


def is_long(length: Bounds) -> bool:
    return width(length) >= _MANY_LENGTHS


class _Lowerer:
    def __init__(
        self, grammar: Grammar, steps: Steps, lengths: list[Lengths | None], max_span: int | None
    ) -> None:
        self.grammar, self.max_span = grammar, max_span
        self.nodes = list(steps.nodes)
        self.lengths = [inside or () for inside in lengths]
        self.products: dict[tuple[tuple[int, ...], Pattern], int] = {}
        self.definitions: dict[int, Term] = {}
        self.closings: dict[int, int] = {}
        self.rule = 0

    def lower(self, term: Term, cyclic: int | None) -> Term:
        """`term` as a unit step from one product."""
        if not term.operands or term.pattern == UNIT:
            return term
        self.rule = term.rule
        factors = [
            _Factor(node, term.arguments[position : position + 1], position == cyclic)
            for position, node in enumerate(term.operands)
        ]
        rightward = term.operands[term.pattern[0][-1][0]] == term.node if term.pattern[0] else False
        layout = [
            self.nest([(factors[operand], part) for operand, part in pieces], rightward)
            for pieces in term.pattern
        ]
        layout = self.merge_all(layout)
        (top,) = {factor for pieces in layout for factor, _ in pieces}
        pattern = tuple(tuple((0, part) for _, part in pieces) for pieces in layout)
        return term._replace(operands=(top.node,), pattern=pattern, arguments=top.arguments)

    def finish(self, tops: list[Term], root: int) -> Steps:
        """Move a rule's last product into its own term, unless it earns a table."""
        uses = Counter(o for term in (*tops, *self.definitions.values()) for o in term.operands)
        wide = {node for node, term in self.definitions.items() if self.is_wide(term)}
        terms = []
        for top in tops:
            node = top.operands[0] if top.operands else -1
            inner = self.definitions.get(node)
            blocked = node in wide and len(wide) <= MAX_WIDE
            # Only the kernel for a plain wrap computes a closing pair, which has no table.
            closing = inner is not None and inner.pattern == WRAP and top.pattern != UNIT
            if inner is None or blocked or closing or (self.loops(inner) and uses[node] > 1):
                terms.append(top)
            else:
                pattern = tuple(
                    tuple(piece for _, part in pieces for piece in inner.pattern[part])
                    for pieces in top.pattern
                )
                allowed = (top.total[0], min(top.total[1], inner.total[1]))
                terms.append(top._replace(operands=inner.operands, pattern=pattern, total=allowed))
        return Steps(tuple(self.nodes), (*terms, *self.definitions.values()), root)

    def loops(self, term: Term) -> bool:
        return any(
            sum(width(self.lengths[term.operands[o]][part]) > 1 for o, part in pieces) > 1
            for pieces in term.pattern
        )

    def is_wide(self, term: Term) -> bool:
        return term.pattern == SPLIT and all(is_long(self.lengths[o][0]) for o in term.operands)

    def product(self, factors: list[_Factor], pattern: Pattern, allowed: Bounds = ANY) -> _Factor:
        operands = tuple(factor.node for factor in factors)
        if (operands, pattern) not in self.products:
            node = self.products[operands, pattern] = len(self.nodes)
            name = " ".join(self.nodes[operands[o]].name for pieces in pattern for o, _ in pieces)
            self.nodes.append(Node(name[:60], (ANY,) * len(pattern), product=True))
            sums = [total([self.lengths[operands[o]][c] for o, c in row]) for row in pattern]
            self.lengths.append(tuple((low, min(high, allowed[1])) for low, high in sums))
            self.definitions[node] = Term(node, operands, pattern, self.rule, total=allowed)
        return _Factor(
            self.products[operands, pattern],
            tuple(argument for factor in factors for argument in factor.arguments),
            any(factor.cyclic for factor in factors),
        )

    def nest(self, pieces: list[tuple[_Factor, int]], rightward: bool) -> list[tuple[_Factor, int]]:
        """Multiply out each stretch of one component that needs no tuple."""
        done: list[tuple[_Factor, int]] = []

        def gather() -> None:
            stretch = []
            while done and self.nodes[done[-1][0].node].dimension == 1:
                stretch.append(done.pop()[0])
            if stretch:
                done.append((self.chain(stretch[::-1], rightward), 0))

        for factor, part in pieces:
            node = self.nodes[factor.node]
            if node.dimension > 1:
                gather()
            if node.kind == Kind.PAIR and done and done[-1][0] is factor:
                done.append((self.nothing(), 0))
            wraps = node.kind == Kind.PAIR and len(done) > 1 and done[-2][0] is factor
            if wraps and self.nodes[done[-1][0].node].dimension == 1:
                done[-2:] = [(self.wrap(factor.node, done[-1][0]), 0)]
            else:
                done.append((factor, part))
        gather()
        return done

    def nothing(self) -> _Factor:
        """The empty string, for a pair that encloses nothing."""
        return self.product([], ((),))

    def wrap(self, pair: int, inner: _Factor) -> _Factor:
        node = self.nodes[pair]
        if pair not in self.closings:
            self.closings[pair] = len(self.nodes)
            self.nodes.append(node._replace(kind=Kind.CLOSING))
            self.lengths.append(node.limits)
        assert node.leaf is not None
        allowed = ANY
        if self.max_span is not None and is_marked(self.grammar, node.leaf.emitter):
            allowed = (0, self.max_span)
        return self.product([_Factor(self.closings[pair]), inner], WRAP, allowed)

    def chain(self, factors: list[_Factor], rightward: bool) -> _Factor:
        """The product of neighbours. Any order is cubic, so this one aims at few large tables."""

        def rank(operands: tuple[int, int]) -> tuple[int, int]:
            widths = [width(self.lengths[operand][0]) for operand in operands]
            if (operands, SPLIT) in self.products:
                return 0, 0
            return {0: 1, 2: 2, 1: 3}[widths.count(MANY)], prod(widths)

        while len(factors) > 1:
            neighbours = [(a.node, b.node) for a, b in pairwise(factors)]
            best = min(dict.fromkeys(neighbours[::-1] if rightward else neighbours), key=rank)
            merged: list[_Factor] = []
            for factor in factors:
                if merged and (merged[-1].node, factor.node) == best:
                    merged[-1] = self.product([merged[-1], factor], SPLIT)
                else:
                    merged.append(factor)
            factors = merged
        return factors[0]

    def merge_all(self, layout: _Layout) -> _Layout:
        """Multiply the tuples of `layout` in the cheapest order, until one factor is left."""
        factors = list(dict.fromkeys(factor for pieces in layout for factor, _ in pieces))
        shape = tuple(
            tuple((1 << factors.index(f), self.lengths[f.node][part]) for f, part in pieces)
            for pieces in layout
        )
        # A silent cycle must keep its components, so its factor joins the rest last.
        last = next((1 << index for index, factor in enumerate(factors) if factor.cyclic), 0)
        groups = {1 << index: factor for index, factor in enumerate(factors)}
        for first, second in cheapest_order(shape, last):
            groups[first | second], layout = self.merge(layout, [groups[first], groups[second]])
        return layout

    def merge(self, layout: _Layout, pair: list[_Factor]) -> tuple[_Factor, _Layout]:
        """The product of two factors, and `layout` with it in their place."""
        pair.sort(key=[factor for pieces in layout for factor, _ in pieces].index)
        pattern: list[list[Piece]] = []
        for pieces in layout:
            for before, (factor, part) in zip([(None, 0), *pieces], pieces, strict=False):
                if factor in pair:
                    if before[0] not in pair:
                        pattern.append([])
                    pattern[-1].append((pair.index(factor), part))
        product = self.product(pair, tuple(map(tuple, pattern)))
        leading = {pieces[0]: part for part, pieces in enumerate(pattern)}
        return product, [
            [
                (product, leading[pair.index(factor), part]) if factor in pair else (factor, part)
                for factor, part in pieces
                if factor not in pair or (pair.index(factor), part) in leading
            ]
            for pieces in layout
        ]
