"""Choosing the rule for one nonterminal of a sample, freely or to reach a given length."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from math import inf
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.grammar import Emission, End, Grammar, Part, Run
from scfgc.infer.equations import Equations, Term, ln
from scfgc.infer.sampling.weights import Kept, Weights

Logs = NDArray[np.float64]


class Symbol(NamedTuple):
    """A nonterminal, and which of its components reach the sequence."""

    name: str
    kept: Kept


class Shape(NamedTuple):
    """What a rule adds to the sequence: a number of single residues, runs, and its arguments."""

    fixed: int
    runs: list[Run]
    arguments: list[Symbol]


class Choice(NamedTuple):
    """A rule, the length of each of its kept runs, and that of each argument if it is decided."""

    rule: int
    counts: list[int]
    lengths: list[int | None]


class Rules:
    """A grammar's rules by nonterminal, and the shape of each for what is kept of it."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.start = Symbol(grammar.start, (True,))
        self.limits = {symbol.name: symbol.limits for symbol in grammar.nonterminals}
        self.of: dict[str, list[int]] = defaultdict(list)
        for index, rule in enumerate(grammar.rules):
            self.of[rule.symbol].append(index)
        self.shape = cache(self._shape)

    def _shape(self, index: int, kept: Kept) -> Shape:
        rule = self.grammar.rules[index]
        items = [i for own, keep in zip(rule.components, kept, strict=True) if keep for i in own]
        parts = {item for item in items if isinstance(item, Part)}
        return Shape(
            sum(not isinstance(item, Run | Part) for item in items),
            [item for item in items if isinstance(item, Run)],
            [
                Symbol(name, tuple(Part(at, k) in parts for k in range(len(self.limits[name]))))
                for at, name in enumerate(rule.arguments)
            ],
        )


def draw_index(random: Random, weights: Sequence[float]) -> int:
    return random.choices(range(len(weights)), weights)[0]


def _draw_log(random: Random, logs: Logs) -> int:
    totals = np.exp(logs - logs.max()).cumsum()
    return int(totals.searchsorted(random.random() * totals[-1], side="right"))


class FreeChoices:
    """Each rule and run length with its own probability."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._totals = {
            name: list(accumulate(rules.grammar.rules[index].weights[0] for index in indices))
            for name, indices in rules.of.items()
        }

    def choose(self, random: Random, symbol: Symbol, length: int | None) -> Choice:
        (index,) = random.choices(
            self._rules.of[symbol.name], cum_weights=self._totals[symbol.name]
        )
        _, runs, arguments = self._rules.shape(index, symbol.kept)
        counts = [run.low + draw_index(random, run.weights) for run in runs]
        return Choice(index, counts, [None] * len(arguments))


class Prefix(NamedTuple):
    """The first `size` of a rule's runs and arguments, with all its single residues."""

    rule: int
    kept: Kept
    size: int


Key = Symbol | Prefix
Node = tuple[Key, int]


class LengthChoices:
    """Rules and divisions of a length, in proportion to the weight of all that can follow.

    This is the inside recurrence with the residues summed out, so a cell is only a length. A
    tuple's limits are applied to its total; the caller redraws what breaks one of them.
    """

    def __init__(self, rules: Rules, weights: Weights, longest: int) -> None:
        self._rules, self._weights = rules, weights
        self._masses = {name: ln(total) for name, total in weights.largest_row.items()}
        self._equations = Equations(self._terms, self._name, best=False)
        self._totals: dict[Key, Logs] = {key: np.full(longest + 1, -inf) for key in self._keys()}
        self._run_totals = cache(self._run)
        self._longest = longest
        self._known = 0

    def total(self, length: int) -> float:
        """The log of the weight of all sequences of this length."""
        while self._known <= length:
            for key, totals in self._totals.items():
                totals[self._known] = self._equations.value((key, self._known))
            self._known += 1
        return float(self._totals[self._rules.start][length])

    def choose(self, random: Random, symbol: Symbol, length: int | None) -> Choice:
        assert length is not None
        ways = self._alternatives(symbol, length)
        scores = np.array([weight + self._totals[whole][length] for weight, whole in ways])
        index, kept, size = ways[_draw_log(random, scores)][1]
        shares = [0] * size
        for last in reversed(range(size)):
            shares[last] = _draw_log(random, self._divisions(Prefix(index, kept, last), length))
            length -= shares[last]
        runs = len(self._rules.shape(index, kept).runs)
        return Choice(index, shares[:runs], [*shares[runs:]])

    def _keys(self) -> list[Key]:
        symbols, seen = [self._rules.start], {self._rules.start}
        prefixes = []
        for name, kept in symbols:
            for index in self._rules.of[name]:
                _, runs, arguments = self._rules.shape(index, kept)
                prefixes += [Prefix(index, kept, n) for n in range(len(runs) + len(arguments) + 1)]
                symbols += [new for new in dict.fromkeys(arguments) if new not in seen]
                seen.update(arguments)
        return [*symbols, *prefixes]

    def _name(self, node: Node) -> str:
        key = node[0]
        return key.name if isinstance(key, Symbol) else self._rules.grammar.rules[key.rule].symbol

    def _alternatives(self, symbol: Symbol, length: int) -> list[tuple[float, Prefix]]:
        limits = self._rules.limits[symbol.name]
        kept = [limit for limit, keep in zip(limits, symbol.kept, strict=True) if keep]
        highest = sum(inf if limit.high is None else limit.high for limit in kept)
        if not sum(limit.low for limit in kept) <= length <= highest:
            return []
        ways = []
        for index in self._rules.of[symbol.name]:
            _, runs, arguments = self._rules.shape(index, symbol.kept)
            whole = Prefix(index, symbol.kept, len(runs) + len(arguments))
            ways.append((self._weights.rule(index, length), whole))
        return ways

    def _next(self, prefix: Prefix) -> Run | Symbol:
        _, runs, arguments = self._rules.shape(prefix.rule, prefix.kept)
        return runs[prefix.size] if prefix.size < len(runs) else arguments[prefix.size - len(runs)]

    def _run(self, run: Run) -> Logs:
        totals = np.full(self._longest + 1, -inf)
        each = self._masses[run.residue.table] if isinstance(run.residue, Emission) else 0.0
        for count, weight in zip(range(run.low, len(totals)), run.weights, strict=False):
            totals[count] = ln(weight) + (count * each if count else 0.0)
        return totals

    def _divisions(self, prefix: Prefix, length: int) -> Logs:
        """For each share of `length` that the symbol after the prefix could take, its weight."""
        symbol = self._next(prefix)
        own = self._run_totals(symbol) if isinstance(symbol, Run) else self._totals[symbol]
        return own[: length + 1] + self._totals[prefix][length::-1]

    def _single_residues(self, index: int, kept: Kept) -> float:
        rule = self._rules.grammar.rules[index]
        weight = self._weights.left_out(rule, kept)
        for items, keep in zip(rule.components, kept, strict=True):
            for item in items if keep else ():
                if isinstance(item, Emission):
                    weight += self._masses[item.table]
                elif isinstance(item, End) and item.side == 0:
                    pair = rule.pairs[item.pair]
                    weight += self._masses[pair] if isinstance(pair, str) else 0.0
        return weight

    def _terms(self, node: Node) -> list[Term[Node]]:
        key, length = node
        if isinstance(key, Symbol):
            ways = self._alternatives(key, length)
            return [(weight, ((whole, length),), None) for weight, whole in ways]
        if key.size == 0:
            fits = length == self._rules.shape(key.rule, key.kept).fixed
            return [(self._single_residues(key.rule, key.kept), (), None)] if fits else []
        # The tables hold only shorter lengths so far, so the two uneven divisions stay unknowns.
        before = key._replace(size=key.size - 1)
        symbol = self._next(before)
        divisions = self._divisions(before, length)
        terms: list[Term[Node]] = [(float(np.logaddexp.reduce(divisions[1:length])), (), None)]
        for share in sorted({0, length}):
            rest = (before, length - share)
            if isinstance(symbol, Run):
                terms.append((float(self._run_totals(symbol)[share]), (rest,), None))
            else:
                terms.append((0.0, (rest, (symbol, share)), None))
        return terms
