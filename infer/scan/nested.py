"""The nested approximation of a tuple grammar: a plain SCFG, made from expected counts.

A table of two components becomes one string, with a nonterminal for the *gap* between them. The gap
derives whatever the table's callers put there, each as often as the grammar does. So a stem keeps
its pairs. Where two such tables cross, the one with fewer pairs is split, as are tables of more
components: each component becomes a nonterminal of its own, and a pair between two of them becomes
two single residues.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Literal, NamedTuple

from scfgc.codegen.ir import UNBOUNDED, Piece
from scfgc.codegen.zones import between
from scfgc.dsl.grammar import Emission, End, Grammar, Item, Nonterminal, Part, Range, Rule, Table
from scfgc.infer.engine.bind import Array
from scfgc.infer.scan.productions import FIRST_LEAF, Production
from scfgc.infer.scan.samples import Source


class _Symbol(NamedTuple):
    """A table as one string, or its gap, or one of its components."""

    table: int
    part: int | Literal["whole", "gap"]

    def __str__(self) -> str:
        return f"{self.table} {self.part}"


class _Pair(NamedTuple):
    table: str
    side: int


_Body = tuple[_Symbol | Emission | _Pair, ...]


def nested(source: Source) -> Grammar:
    """A grammar of dimension 1 whose samples are like those of `source`."""
    return _Nester(source).grammar()


class _Nester:
    def __init__(self, source: Source) -> None:
        self._productions = productions = source.productions
        self._own: dict[int, list[tuple[Production, float]]] = defaultdict(list)
        for production, count in zip(productions.all, source.expected[1].tolist(), strict=True):
            if count > 0:
                self._own[production.table].append((production, count))
        self._pairs: dict[int, float] = defaultdict(float)  # about how many join its two components
        for table, own in self._own.items():
            self._pairs[table] = max(self._spanning(production) for production, _ in own)
        self._bodies: dict[_Symbol, dict[_Body, float]] = {}
        self._tables: dict[tuple[float, ...], Table] = {}
        self._waiting: list[_Symbol] = []

    def grammar(self) -> Grammar:
        start = self._symbol(self._productions.plan.root, 0)
        for symbol in self._waiting:
            for production, count in self._own[symbol.table] if symbol.part != "gap" else ():
                pieces: list[Piece | _Symbol]
                if isinstance(symbol.part, int):
                    pieces = list(production.pattern[symbol.part])
                else:
                    first, second = production.pattern
                    pieces = [*first, self._symbol(symbol.table, "gap"), *second]
                self._add(symbol, self._body(production, count, pieces), count)
        return Grammar(
            self._productions.engine.encoder.alphabet,
            str(start),
            tuple(Nonterminal(str(symbol), (self._limit(symbol),)) for symbol in self._bodies),
            tuple(
                _rule(symbol, body, count / sum(bodies.values()))
                for symbol, bodies in self._bodies.items()
                for body, count in bodies.items()
            ),
            tuple(self._tables.values()),
        )

    def _spanning(self, production: Production) -> float:
        first, last = ({operand for operand, _ in production.pattern[c]} for c in (0, -1))
        return sum(self._worth(production, operand) for operand in first & last)

    def _worth(self, production: Production, operand: int) -> float:
        return 1.0 if operand >= FIRST_LEAF else self._pairs[production.operands[operand]]

    def _symbol(self, table: int, part: int | Literal["whole", "gap"]) -> _Symbol:
        symbol = _Symbol(table, part)
        if symbol not in self._bodies:
            self._bodies[symbol] = defaultdict(float)
            self._waiting.append(symbol)
        return symbol

    def _add(self, symbol: _Symbol, body: _Body, count: float) -> None:
        if body != (symbol,):
            self._bodies[symbol][body] += count

    def _body(self, production: Production, count: float, pieces: list[Piece | _Symbol]) -> _Body:
        """The pieces as symbols. Of two operands that cross, that with more pairs stays whole."""
        places: dict[int, list[int]] = defaultdict(list)
        for at, piece in enumerate(pieces):
            if not isinstance(piece, _Symbol):
                places[piece[0]].append(at)
        whole = [o for o, own in places.items() if len(own) == self._parts(production, o) == 2]
        if not whole:
            return tuple(self._alone(production, piece) for piece in pieces)
        # The outer of two that nest must go first, and so leave the inner to the call below.
        outer = min(whole, key=lambda o: places[o][0])
        crossing = [o for o in whole if places[o][0] <= places[outer][1] <= places[o][1]]
        operand = max(crossing, key=lambda o: self._worth(production, o))
        first, second = places[operand]
        before, inner, after = (
            self._body(production, count, some)
            for some in (pieces[:first], pieces[first + 1 : second], pieces[second + 1 :])
        )
        if operand >= FIRST_LEAF:
            name = self._table(self._productions.rows[production.leaves[operand - FIRST_LEAF]])
            return *before, _Pair(name, 0), *inner, _Pair(name, 1), *after
        self._add(self._symbol(production.operands[operand], "gap"), inner, count)
        return *before, self._symbol(production.operands[operand], "whole"), *after

    @staticmethod
    def _parts(production: Production, operand: int) -> int:
        return sum(piece[0] == operand for pieces in production.pattern for piece in pieces)

    def _alone(self, production: Production, piece: Piece | _Symbol) -> _Symbol | Emission:
        if isinstance(piece, _Symbol):
            return piece
        operand, part = piece
        if operand < FIRST_LEAF:
            return self._symbol(production.operands[operand], part)
        row = self._productions.rows[production.leaves[operand - FIRST_LEAF]]
        return Emission(self._table(row.sum(axis=1 - part) if row.ndim == 2 else row))

    def _table(self, weights: Array) -> str:
        row = tuple((weights / weights.sum()).ravel().tolist())
        if row not in self._tables:
            name = f"table {len(self._tables)}"
            self._tables[row] = Table(name, "pair" if weights.ndim == 2 else "single", (row,))
        return self._tables[row].name

    def _limit(self, symbol: _Symbol) -> Range:
        points = {"whole": (1, 4), "gap": (2, 3)}.get(str(symbol.part))
        first, last = points or (2 * int(symbol.part) + 1, 2 * int(symbol.part) + 2)
        low, high = between(self._productions.plan.tables[symbol.table].zone, first, last)
        return Range(low, None if high == UNBOUNDED else high)


def _rule(symbol: _Symbol, body: _Body, weight: float) -> Rule:
    arguments, pairs, opened, items = list[str](), list[str](), list[int](), list[Item]()
    for item in body:
        if isinstance(item, _Symbol):
            items.append(Part(len(arguments)))
            arguments.append(str(item))
        elif isinstance(item, Emission):
            items.append(item)
        elif item.side:
            items.append(End(opened.pop(), 1))
        else:
            items.append(End(len(pairs), 0))
            opened.append(len(pairs))
            pairs.append(item.table)
    return Rule(str(symbol), tuple(arguments), (tuple(items),), tuple(pairs), (weight,))
