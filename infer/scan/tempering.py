"""Grammars part of the way from a given one to the background, whose samples score lower."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import Engine
from scfgc.infer.parameters import Parameters
from scfgc.infer.scan.productions import Leaf
from scfgc.infer.scan.samples import Source

# Chance matches have more gaps and other rare rules than the grammar's own samples, but flatter
# rules also make a parse vaguer and slower to find. So their power is the emissions' to this one.
_RULES = 0.3


def tempered(engine: Engine, letters: Array, power: float) -> Engine:
    """The engine with the odds of its emissions against `letters` raised to `power`."""
    places, weights = engine.parameters.places, engine.parameters.weights.copy()
    rules, tables, runs = places.split(weights)
    for rows in tables.values():
        rows[:] = _towards(rows, _chances(letters, rows.shape[1]), power)
    for lengths in runs.values():
        lengths[:] = _flatter(lengths, power**_RULES)
    alternatives = defaultdict(list)
    for index, rule in enumerate(places.grammar.rules):
        alternatives[rule.symbol].append(index)
    for symbol, own in alternatives.items():
        usual = places.grammar.rules[own[rules[own].sum(axis=1).argmax()]]
        if symbol not in usual.arguments:  # else a long insertion would become rarer
            rules[own] = _flatter(rules[own].T, power**_RULES).T
    return engine.with_parameters(Parameters(places, weights))


def information(source: Source, letters: Array, power: float) -> float:
    """The mean bits by which the emissions of a tempered grammar's samples beat the background."""
    productions, masses, bits = source.productions, dict[Leaf, float](), dict[Leaf, float]()
    for width in len(letters), len(letters) ** 2:
        own = {leaf: row for leaf, row in productions.rows.items() if row.size == width}
        chances = _chances(letters, width)
        rows = _towards(np.reshape([*own.values()], (-1, width)), chances, power)
        shares = rows / _sums(rows)
        each = (shares * np.log2(np.maximum(shares, 1e-300) / chances)).sum(axis=1)
        masses |= zip(own, rows.sum(axis=1).tolist(), strict=True)
        bits |= zip(own, each.tolist(), strict=True)
    counts = source.reweighed(masses).expected[1].tolist()
    return sum(
        n * bits[leaf] for p, n in zip(productions.all, counts, strict=True) for leaf in p.leaves
    )


def power_for(source: Source, letters: Array, bits: float) -> float:
    """The power at which `information` is about `bits`."""
    low, high = 0.0, 1.0
    for _ in range(5):
        middle = (low + high) / 2
        low, high = (middle, high) if information(source, letters, middle) < bits else (low, middle)
    return (low + high) / 2


def _chances(letters: Array, width: int) -> Array:
    return letters if width == len(letters) else np.outer(letters, letters).ravel()


def _towards(rows: Array, chances: Array, power: float) -> Array:
    """A row's sum falls, and the further the row is from `chances`, the more.

    So a tempered grammar prefers, as chance does, the parses that skip its most telling emissions.
    """
    sums = _sums(rows)
    moved: Array = sums * chances * (rows / sums / chances) ** power
    return moved


def _flatter(rows: Array, power: float) -> Array:
    """Each row keeps its sum, and its zeros."""
    flatter: Array = rows**power / _sums(rows**power) * _sums(rows)
    return flatter


def _sums(rows: Array) -> Array:
    sums: Array = np.maximum(rows.sum(axis=-1, keepdims=True), 1e-300)
    return sums
