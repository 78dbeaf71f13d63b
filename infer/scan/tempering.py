"""Grammars part of the way from a given one to the background, whose samples score lower."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import Engine
from scfgc.infer.parameters import Parameters
from scfgc.infer.scan.samples import Source

# Chance matches have more gaps and other rare rules than the grammar's own samples, but flatter
# rules also make a parse vaguer and slower to find. So their power is the emissions' to this one.
_RULES = 0.5


def tempered(engine: Engine, letters: Array, power: float) -> Engine:
    """The engine with the odds of its emissions against `letters` raised to `power`."""
    places, weights = engine.parameters.places, engine.parameters.weights.copy()
    rules, tables, runs = places.split(weights)
    for rows in tables.values():
        rows[:] = _raised(rows, _chances(letters, rows.shape[1]), power)
    for lengths in runs.values():
        lengths[:] = _raised(lengths, 1.0, power**_RULES)
    alternatives = defaultdict(list)
    for index, rule in enumerate(places.grammar.rules):
        alternatives[rule.symbol].append(index)
    for symbol, own in alternatives.items():
        usual = places.grammar.rules[own[rules[own].sum(axis=1).argmax()]]
        if symbol not in usual.arguments:  # else a long insertion would become rarer
            rules[own] = _raised(rules[own].T, 1.0, power**_RULES).T
    return engine.with_parameters(Parameters(places, weights))


def information(source: Source, letters: Array, powers: Array) -> Array:
    """At each power, the bits by which a sample's emissions beat the background, on average."""
    uses: dict[object, float] = defaultdict(float)
    for production, count in zip(source.productions.all, source.expected[1].tolist(), strict=True):
        for leaf in production.leaves:
            uses[leaf] += count
    bits = np.zeros(len(powers))
    for width in len(letters), len(letters) ** 2:
        own = {leaf: row for leaf, row in source.productions.rows.items() if row.size == width}
        rows = np.reshape([row.ravel() for row in own.values()], (-1, width))
        rows = rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)
        chances = _chances(letters, width)
        raised = _raised(rows, chances, powers[:, None, None])
        each = (raised * np.log2(np.maximum(raised, 1e-300) / chances)).sum(axis=2)
        bits += (each * [uses[leaf] for leaf in own]).sum(axis=1)
    return bits


def _chances(letters: Array, width: int) -> Array:
    return letters if width == len(letters) else np.outer(letters, letters).ravel()


def _raised(rows: Array, chances: Array | float, power: Array | float) -> Array:
    """Each row keeps its sum, and its zeros."""
    raised = chances * (rows / chances) ** power
    sums = np.maximum(raised.sum(axis=-1, keepdims=True), 1e-300)
    scaled: Array = raised / sums * rows.sum(axis=-1, keepdims=True)
    return scaled
