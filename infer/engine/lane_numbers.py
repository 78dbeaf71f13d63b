"""A grammar's numbers as its batch kernel reads them."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen import lanes as kernel
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.infer.engine.engine import Engine
from scfgc.native import batch as native
from scfgc.native.contract import Given, Kind, Semiring

Indices = NDArray[np.int64]

_KEPT = 8
_known: WeakKeyDictionary[Engine, dict[tuple[bool, bytes], native.LaneNumbers]] = (
    WeakKeyDictionary()
)


def lane_numbers(
    engine: Engine, plan: native.LanePlan, best: bool, present: bytes, longest: int
) -> native.LaneNumbers:
    """For the `best` parse or else for sums, up to `longest` residues of the codes `present`."""
    known = _known.setdefault(engine, {})
    numbers = known.get((best, present))
    if numbers is None or numbers.longest < longest:
        if len(known) >= _KEPT:
            known.clear()
        longest = max(64, 1 << longest.bit_length())
        numbers = known[best, present] = _made(engine, plan, best, present, longest)
    return numbers


def _made(
    engine: Engine, plan: native.LanePlan, best: bool, present: bytes, longest: int
) -> native.LaneNumbers:
    bound = engine.numbers(Semiring.BEST if best else Semiring.INSIDE, longest).weights
    intervals = interval_index(engine.grammar, longest).astype(np.int32)
    last = engine.emissions.code_count - 1  # stands past the ends of a sequence
    kept = np.flatnonzero(np.frombuffer(present[:last] + b"\1", np.uint8))
    codes = np.full(len(present), len(kept) - 1, np.int32)
    codes[kept] = range(len(kept))
    emissions, residues, entries = _emissions(engine, kept, intervals.max() + 1)
    weights, empty = _weights(engine, bound.slots, longest, best), bound.empty
    if best:
        with np.errstate(divide="ignore"):
            empty, emissions = np.log(empty), np.log(emissions)
        # These are the float32 sums of the single path, so that ties fall alike.
        scaled = emissions.astype(np.float32) + (residues * np.float32(engine.scale))
    else:
        factor = math.exp(engine.scale)
        scaled = emissions * np.where(residues == 1, factor, factor * factor)
    return native.LaneNumbers(
        plan, best, weights, empty, emissions, scaled, entries, intervals, codes, engine.scale
    )


def _weights(
    engine: Engine, slots: NDArray[np.float64], longest: int, best: bool
) -> NDArray[np.float64]:
    """[length, step], and zero wherever the step or its table has no such length."""
    plan, lengths = engine.plan, np.arange(longest + 1)[:, None]
    slot, stride, low, high, least, most = np.array(
        [
            (s.slot, s.stride, *kernel.lengths_of(plan, s), *plan.tables[s.term.node].total)
            for s in plan.steps
        ]
    ).T
    applies = (np.maximum(low, least) <= lengths) & (lengths <= np.minimum(high, most))
    with np.errstate(divide="ignore"):
        values = (np.log(slots) if best else slots)[slot + lengths * stride]
    return np.where(applies, values, -np.inf if best else 0.0)


def _emissions(
    engine: Engine, kept: Indices, intervals: int
) -> tuple[NDArray[np.float64], NDArray[np.float32], Indices]:
    """The entries for the `kept` codes, how many residues each emits, and each table's first.

    With all the ambiguity codes, the few entries in use would crowd each other out of the cache.
    """
    emissions, tables = engine.emissions, engine.plan.tables
    parts, residues = [np.zeros(1)], [1]
    entries = np.zeros(len(tables), np.int64)
    for index, (given, first, _, _) in emissions.leaves.items():
        emitted = 1 if tables[index].node.kind == Kind.SINGLE else 2
        axes = emitted + {Given.LEFT: 1, Given.RIGHT: 1, Given.OUTER: 2}.get(given, 0)
        if given == Given.EXACT:
            values = (kept == first).astype(np.float64)
        else:
            places = np.arange(intervals if given == Given.BY_LENGTH else 1)
            for _ in range(axes):
                places = (places[:, None] * emissions.code_count + kept).ravel()
            values = engine.emission_values[first + places]
        entries[index] = sum(map(len, parts))
        parts.append(values)
        residues.append(emitted)
    counts = np.repeat(np.array(residues, np.float32), [len(part) for part in parts])
    return np.concatenate(parts), counts, entries
