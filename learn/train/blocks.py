"""A grammar's numbers as blocks: arrays in which each row is one distribution."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from scfgc.dsl.analysis.lengths import feasible
from scfgc.dsl.grammar import Grammar, Item, Rule, Run
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.counts import Counts


class Block(NamedTuple):
    """One nonterminal's rules by interval, one table, or the lengths of one run."""

    kind: Literal["rules", "table", "run"]
    name: str | tuple[int, int]


Blocks = dict[Block, Array]


def weights_of(grammar: Grammar) -> Blocks:
    """The weights that training may change. A rule has 0 where it can yield no length."""
    rules = np.array([rule.weights for rule in grammar.rules])
    tables = {table.name: np.array(table.rows) for table in grammar.tables}
    runs = {place: np.array(run.weights) for place, run in runs_in(grammar).items()}
    blocks = counts_of(grammar, Counts(rules * feasible(grammar), tables, runs, []))
    for symbol, indices in _alternatives(grammar).items():
        if not blocks[Block("rules", symbol)].any():  # an unproductive one still needs its sum
            blocks[Block("rules", symbol)] = rules[indices].T
    return blocks


def counts_of(grammar: Grammar, counts: Counts) -> Blocks:
    """`counts`, laid out as `weights_of` lays out the weights."""
    blocks = {
        Block("rules", symbol): counts.rules[indices].T
        for symbol, indices in _alternatives(grammar).items()
    }
    blocks.update((Block("table", name), rows) for name, rows in counts.tables.items())
    if not grammar.length_dependent:
        blocks.update((Block("run", place), row[None]) for place, row in counts.runs.items())
    return blocks


def with_weights(grammar: Grammar, blocks: Blocks) -> Grammar:
    """The grammar with these weights."""
    rules = list(grammar.rules)
    for symbol, indices in _alternatives(grammar).items():
        for index, weights in zip(indices, blocks[Block("rules", symbol)].T.tolist(), strict=True):
            rules[index] = replace(rules[index], weights=tuple(weights))
    for index in () if grammar.length_dependent else {rule for rule, _ in runs_in(grammar)}:
        rules[index] = _with_runs(rules[index], index, blocks)
    tables = tuple(
        replace(table, rows=tuple(map(tuple, blocks[Block("table", table.name)].tolist())))
        for table in grammar.tables
    )
    return replace(grammar, rules=tuple(rules), tables=tables)


def no_counts(grammar: Grammar) -> Counts:
    """The counts of no examples."""
    return Counts(
        np.zeros((len(grammar.rules), len(grammar.intervals))),
        {table.name: np.zeros((len(table.rows), len(table.rows[0]))) for table in grammar.tables},
        {place: np.zeros(len(run.weights)) for place, run in runs_in(grammar).items()},
        [],
    )


def runs_in(grammar: Grammar) -> dict[tuple[int, int], Run]:
    """Each run, by its rule and its ordinal in the rule."""
    return {
        (index, ordinal): run
        for index, rule in enumerate(grammar.rules)
        for ordinal, run in enumerate(
            item for items in rule.components for item in items if isinstance(item, Run)
        )
    }


def normalised(rows: Array, otherwise: Array | None = None) -> Array:
    """Each row over its sum. A row of zeros stays so, or is taken from `otherwise`."""
    totals = rows.sum(axis=-1, keepdims=True)
    result = np.zeros_like(rows) if otherwise is None else otherwise.copy()
    np.divide(rows, totals, out=result, where=totals > 0)
    return result


def _alternatives(grammar: Grammar) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for index, rule in enumerate(grammar.rules):
        groups[rule.symbol].append(index)
    return groups


def _with_runs(rule: Rule, index: int, blocks: Blocks) -> Rule:
    ordinals = iter(range(sum(map(len, rule.components))))

    def trained(item: Item) -> Item:
        if not isinstance(item, Run):
            return item
        weights = blocks[Block("run", (index, next(ordinals)))][0]
        return replace(item, weights=tuple(weights.tolist()))

    return replace(rule, components=tuple(tuple(map(trained, part)) for part in rule.components))
