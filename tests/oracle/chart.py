"""A log-space chart in NumPy, for grammars of dimension 1 on sequences of some hundreds."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from scfgc.dsl.analysis.lengths import split_counts
from scfgc.dsl.grammar import End, Part, Run
from tests.oracle.sites import Residues, Site, interval, source_of


def ln(weights):
    with np.errstate(divide="ignore"):
        return np.log(weights)


def _log_sum(scores):
    top = scores.max(axis=0)
    return top + ln(np.exp(scores - np.where(np.isfinite(top), top, 0)).sum(axis=0))


def chart(grammar, sequence, best=False, pair_bonus=None):
    """The start symbol's log values, indexed by length and then by start.

    `pair_bonus[i, j]` is added to the score of each parse that pairs i with j.
    """
    return _Chart(grammar, sequence, best, pair_bonus).fill()


def chart_value(grammar, sequence, best=False, pair_bonus=None):
    return chart(grammar, sequence, best, pair_bonus)[len(sequence), 0]


class _Chart:
    """A function gives each table's row for a length. Rows are redone until they hold."""

    def __init__(self, grammar, sequence, best, pair_bonus):
        self.grammar, self.n = grammar, len(sequence)
        self.residues = Residues(grammar, sequence)
        self.combine = (lambda scores: scores.max(axis=0)) if best else _log_sum
        self.pair_bonus = pair_bonus
        self.steps, self.products = [], {}
        self.symbols = {symbol.name: self.table() for symbol in grammar.nonterminals}
        self.ways = np.ones((len(grammar.rules), self.n + 1))
        if grammar.length_dependent and not grammar.split_free:
            self.ways = np.maximum(split_counts(grammar, self.n), 1)
        for symbol in reversed(grammar.nonterminals):
            self.nonterminal(symbol)

    def table(self):
        return np.full((self.n + 1, self.n + 1), -np.inf)

    def nonterminal(self, symbol):
        rules = [(k, r) for k, r in enumerate(self.grammar.rules) if r.symbol == symbol.name]
        bodies = [(index, rule, self.body(rule)) for index, rule in rules]

        def row(length, starts):
            scores = [np.full(starts, -np.inf)]
            for index, rule, body in bodies if length in symbol.limits[0] else ():
                if not rule.when or any(length in lengths for lengths in rule.when):
                    weight = rule.weights[interval(self.grammar, length)] / self.ways[index, length]
                    scores.append(ln(weight) + body[length, :starts])
            return self.combine(np.array(scores))

        self.steps.append((self.symbols[symbol.name], row))

    def body(self, rule):
        levels = [[]]
        for item in rule.components[0]:
            if isinstance(item, Part):
                levels[-1].append(self.symbols[rule.arguments[item.argument]])
            elif not isinstance(item, End):
                levels[-1].append(self.emission(item))
            elif item.side == 0:
                levels.append([])
            else:
                inside = self.concatenation(levels.pop())
                levels[-1].append(self.enclosure(rule.pairs[item.pair], inside))
        return self.concatenation(levels[0])

    def emission(self, item):
        sites = (Site(source_of(item), (at,)) for at in range(self.n))
        each = ln(np.array([self.residues.worth(site)[0] for site in sites]))
        table = self.table()
        for count, weight in (
            enumerate(item.weights, item.low) if isinstance(item, Run) else [(1, 1)]
        ):
            for start in range(self.n - count + 1):
                table[count, start] = ln(weight) + each[start : start + count].sum()
        return table

    def enclosure(self, pair, inside):
        own = self.residues.tables.get(pair)
        bonus = None if own and own.kind == "joint" else self.pair_bonus
        letters = [(), *map(tuple, self.residues.letters), ()]
        sides = [letters[at : at + 2] for at in range(self.n + 1)]
        kinds = np.array([sides.index(side) for side in sides])
        known, table = {}, self.table()

        def weight(i, j):
            key = kinds[i], kinds[j + 1], interval(self.grammar, j - i + 1)
            if key not in known:
                known[key] = self.residues.worth(Site(pair, (i, j)))[0]
            return known[key]

        weights = self.table()
        for length in range(2, self.n + 1):
            row = ln([weight(i, i + length - 1) for i in range(self.n - length + 1)])
            weights[length, : len(row)] = row + (0 if bonus is None else bonus.diagonal(length - 1))

        def row(length, starts):
            return (
                weights[length, :starts] + inside[length - 2, 1 : starts + 1]
                if length > 1
                else -np.inf
            )

        self.steps.append((table, row))
        return table

    def concatenation(self, tables):
        if not tables:
            empty = self.table()
            empty[0] = 0
            return empty
        if len(tables) == 1:
            return tables[0]
        left, right, table = self.concatenation(tables[:-1]), tables[-1], self.table()
        if (key := (id(left), id(right))) in self.products:
            return self.products[key][0]
        self.products[key], inner = (table, left, right), {}

        def row(length, starts):
            if length == 0:
                return left[0] + right[0]
            if length not in inner:
                # [cut, start] is right[length - cut, start + cut].
                down, across = right.strides
                rest = as_strided(right[length], (length, starts), (across - down, across))
                scores = left[:length, :starts] + rest
                scores[0] = -np.inf
                inner[length] = self.combine(scores)
            first = left[0, :starts] + right[length, :starts]
            last = left[length, :starts] + right[0, length:]
            return self.combine(np.array([first, inner[length], last]))

        self.steps.append((table, row))
        return table

    def fill(self):
        for length in range(self.n + 1):
            starts, moved = self.n - length + 1, True
            while moved:
                moved = False
                for table, row in self.steps:
                    new = row(length, starts)
                    moved = moved or bool((new > table[length, :starts] + 1e-13).any())
                    table[length, :starts] = new
        return self.symbols[self.grammar.start]
