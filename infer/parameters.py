"""A grammar's weights as one flat array, apart from its structure."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.orient import runs_of
from scfgc.dsl.analysis.lengths import feasible
from scfgc.dsl.grammar import Grammar, Rule, Run, Table
from scfgc.errors import ArgumentError

Array = NDArray[np.float64]

# The logs of the least and the greatest positive float.
_LEAST, _GREATEST = -745.0, 709.0
# A terminal, or the braces of a run with its weights, which are no part of a name.
_RUN_WEIGHTS = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|(\{[\d\s.]+):[^}]*\}""")


class Places:
    """Where each weight of a grammar is in the flat array. It depends on no weight.

    First come the rules, each with a weight for every interval; then the tables, row by row; then
    the runs, each with a weight for every length. The first `count` are the parameters: that is
    all of them, except that under `lengths` the weights of runs are fixed.
    """

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.intervals = len(grammar.intervals)
        self.rules = slice(0, size := len(grammar.rules) * self.intervals)
        self.tables: dict[str, slice] = {}
        for table in grammar.tables:
            self.tables[table.name] = slice(size, size := size + len(table.rows) * _width(table))
        self.count = size
        self.runs: dict[tuple[int, int], slice] = {}  # by rule, and by place among its runs
        for index, rule in enumerate(grammar.rules):
            for ordinal, run in enumerate(runs_of(rule)):
                self.runs[index, ordinal] = slice(size, size := size + len(run.weights))
        self.size = size
        if not grammar.length_dependent:
            self.count = size

    def run(self, rule: int, ordinal: int) -> Run:
        return runs_of(self.grammar.rules[rule])[ordinal]

    def split(self, flat: Array) -> tuple[Array, dict[str, Array], dict[tuple[int, int], Array]]:
        """Views of `flat`: [rule, interval], each table's [row, entry], and each run's lengths."""
        return (
            flat[self.rules].reshape(-1, self.intervals),
            {t.name: flat[self.tables[t.name]].reshape(-1, _width(t)) for t in self.grammar.tables},
            {key: flat[place] for key, place in self.runs.items()},
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each parameter."""
        grammar = self.grammar
        rules = _distinct([_rule_name(rule) for rule in grammar.rules])
        if grammar.length_dependent:
            names = [f"{rule} [{lengths}]" for rule in rules for lengths in grammar.intervals]
        else:
            names = list(rules)
        for table in grammar.tables:
            names += _entry_names(grammar, table)
        for rule, ordinal in () if grammar.length_dependent else self.runs:
            run = self.run(rule, ordinal)
            lengths = range(run.low, run.high + 1)
            names += (f"{rules[rule]} [run {ordinal + 1}: {length}]" for length in lengths)
        return tuple(_distinct(names))


class Parameters:
    """One set of weights for a grammar's structure. `weights` are laid out by `places`."""

    def __init__(self, places: Places, weights: Array) -> None:
        self.places, self.weights = places, weights

    @classmethod
    def of(cls, grammar: Grammar) -> Parameters:
        places = Places(grammar)
        rows = chain(
            (rule.weights for rule in grammar.rules),
            (row for table in grammar.tables for row in table.rows),
            (places.run(*key).weights for key in places.runs),
        )
        parameters = cls(places, np.fromiter(chain.from_iterable(rows), np.float64, places.size))
        parameters.grammar = grammar
        return parameters

    def with_logs(self, given: Any) -> Parameters:
        """The same structure with these log weights, which are checked."""
        logs = _checked(given, self.places)
        weights = self.weights.copy()
        # A weight that is unchanged keeps its last bit.
        np.exp(logs, out=weights[: len(logs)], where=logs != self.logs)
        parameters = Parameters(self.places, weights)
        parameters.logs = logs
        return parameters

    @cached_property
    def logs(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.weights[: self.places.count])

    @cached_property
    def grammar(self) -> Grammar:
        """The grammar with these weights. It has `weights free` unless they are normalised."""
        from scfgc.dsl.write.format import Numbers

        old = self.places.grammar
        by_rule, by_table, by_run = self.places.split(self.weights)
        if old.length_dependent:
            by_rule = by_rule * feasible(old)
        rules = [
            replace(rule, weights=tuple(weights))
            for rule, weights in zip(old.rules, by_rule.tolist(), strict=True)
        ]
        for (index, ordinal), weights in by_run.items():
            rules[index] = _with_run(rules[index], ordinal, tuple(weights.tolist()))
        tables = (replace(t, rows=tuple(map(tuple, by_table[t.name].tolist()))) for t in old.tables)
        new = replace(old, rules=tuple(rules), tables=tuple(tables))
        return replace(new, weights_free=Numbers(new, implicit_alphabet=False).free)


def _width(table: Table) -> int:
    return len(table.rows[0])


def _with_run(rule: Rule, ordinal: int, weights: tuple[float, ...]) -> Rule:
    components = [list(items) for items in rule.components]
    runs = [
        (items, at, item)
        for items in components
        for at, item in enumerate(items)
        if isinstance(item, Run)
    ]
    items, at, run = runs[ordinal]
    items[at] = replace(run, weights=weights)
    return replace(rule, components=tuple(map(tuple, components)))


def _rule_name(rule: Rule) -> str:
    text = _RUN_WEIGHTS.sub(lambda match: match[1] or match[2] + "}", rule.text)
    return f"{text} when {', '.join(map(str, rule.when))}" if rule.when else text


def _entry_names(grammar: Grammar, table: Table) -> Iterator[str]:
    letters = grammar.alphabet.letters
    between = " " * (grammar.alphabet.kind == "words")

    def keys(size: int) -> list[str]:
        return [f"[{between.join(key)}]" for key in product(letters, repeat=size)]

    rows = [""]
    if table.by_length:
        rows = [f"[{lengths}]" for lengths in grammar.intervals]
    elif table.given:
        rows = keys(2 if table.given == "outer" else 1)
    entries = keys(1 if table.kind == "single" else 2)
    return (table.name + row + entry for row in rows for entry in entries)


def _distinct(names: list[str]) -> list[str]:
    """The names, with a number after each repeat."""
    seen: Counter[str] = Counter()
    found = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return found


def _checked(given: Any, places: Places) -> Array:
    try:
        logs = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ArgumentError(f"the parameters are not an array of numbers: {error}") from None
    if logs.dtype.kind not in "fiu":
        raise ArgumentError(f"the parameters must be real numbers, not {logs.dtype.name}")
    if logs.shape != (places.count,):
        raise ArgumentError(
            f"the parameters have the shape {logs.shape}, and the grammar needs ({places.count},)"
        )
    logs = logs.astype(np.float64)
    usable = ((logs >= _LEAST) & (logs <= _GREATEST)) | (logs == -np.inf)
    if not usable.all():
        at = int(usable.argmin())
        raise ArgumentError(
            f"parameter {at}, {places.names[at]}, is {logs[at]}; a log weight lies between "
            f"{_LEAST:g} and {_GREATEST:g}, or is -inf"
        )
    return logs
