"""The native loop for sequences that lanes do not suit, and for grammars that have none."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from scfgc.codegen.ir import UNBOUNDED
from scfgc.errors import TooLarge
from scfgc.infer.engine.engine import Engine
from scfgc.infer.engine.lane_numbers import Indices
from scfgc.infer.engine.lanes import Job, Request, cut
from scfgc.infer.input import Array, Input
from scfgc.native import batch as native
from scfgc.native.batch import Task
from scfgc.native.contract import Extent, Kind, Semiring

if TYPE_CHECKING:
    from scfgc.native.chart import Chart, Kernels, Numbers

# Beyond this, what Python adds to a sequence is too small a share to matter.
_LONGEST = 1000


def encoded(engine: Engine, sequences: list[object]) -> tuple[native.Batch, Indices]:
    """The batch, and the length of each sequence: -1 for one that cannot be encoded."""
    encoder, lengths = engine.encoder, np.empty(len(sequences), np.int64)
    batch = native.Batch(sequences, encoder.byte_codes, encoder.encode, engine.emissions.code_count)
    batch.read_lengths(lengths)
    return batch, lengths


def by_variant(engine: Engine, batch: native.Batch, order: Indices) -> list[tuple[Engine, Indices]]:
    """The sequences, under the engine that each would get alone: it depends on ambiguity codes."""
    for_letters, _ = engine.fitted(Input(np.zeros(1, np.int32)))
    if for_letters is engine:
        return [(engine, order)]
    largest = np.empty(batch.count, np.int64)
    batch.read_largest(largest)
    plain = largest[order] < len(engine.encoder.alphabet.letters)
    return [(for_letters, order[plain]), (engine, order[~plain])]


def jobs(
    engine: Engine, batch: native.Batch, order: Indices, lengths: Indices, request: Request
) -> list[Job]:
    """Work on the sequences of `order`, which has them longest first, with `lengths`."""
    if any(t.node.dimension > 1 and t.node.kind != Kind.CLOSING for t in engine.plan.tables):
        return []  # Tuples take so long that the same holds at any length.
    suited = lengths <= _LONGEST
    order, lengths = order[suited], lengths[suited]
    parts = cut(lengths, len(engine.plan.steps))
    return [partial(_run, engine, batch, order[part], lengths[part], request) for part in parts]


def _run(
    engine: Engine, batch: native.Batch, order: Indices, lengths: Indices, request: Request
) -> None:
    semiring = Semiring.BEST if request.best else Semiring.INSIDE
    outside = request.task in (Task.MEA, Task.CENTROID)
    loop = native.Alone(batch, request.task, request.gamma, engine.max_span or UNBOUNDED)
    with engine.chart() as chart:
        _in_turn(
            engine, chart, batch, order, lengths, (semiring, outside, Extent.COMPACT), loop.run
        )


def _in_turn(
    engine: Engine,
    chart: Chart,
    batch: native.Batch,
    order: Indices,
    lengths: Indices,
    layout: tuple[Semiring, bool, Extent],
    run: Callable[[Indices, Chart, Kernels, Numbers, float], int],
) -> None:
    """`run` goes on until a sequence needs more room. It gets that here, or is passed over."""
    semiring, outside, extent = layout
    done, chart.threads = 0, 1
    engine.code.kernels(semiring, int(lengths.sum()))  # All this work counts towards compiling.
    while done < len(order):
        first = Input(np.frombuffer(batch.codes_at(order[done]), np.int32))
        try:
            engine.prepare(chart, first, semiring, engine.scale, outside, extent)
        except TooLarge:
            done += 1
            continue
        kernels, numbers = (
            engine.code.kernels(semiring, 0),
            engine.numbers(semiring, int(lengths[done])),
        )
        done += max(1, run(order[done:], chart, kernels, numbers, engine.scale))


def scoring_jobs(
    engine: Engine, batch: native.Batch, order: Indices, lengths: Indices
) -> list[Job]:
    """Work that gives each decoded structure of `order` the sum over its own parses."""
    weights = np.ones(batch.count)

    def run(part: slice) -> None:
        numbers = engine.numbers(Semiring.LOG, int(lengths[part][0]))
        with engine.chart() as chart:
            native.Counter(batch, weights, (None,) * 3).sum_known(order[part], chart, numbers, None)

    return [partial(run, part) for part in cut(lengths, len(engine.plan.steps))]


def add_counts(
    engine: Engine,
    batch: native.Batch,
    order: Indices,
    lengths: Indices,
    structures: list[Any],
    weights: Array,
    totals: tuple[Array, Array, Array],
) -> None:
    """Add the weighted counts of the sequences of `order`, as `Tally.add` does.

    `structures` has the pairs of each sequence of the batch, or None to count all its parses.
    """
    counter = native.Counter(batch, weights, totals)
    bare = np.array([structures[index] is None for index in order.tolist()], bool)
    with engine.chart() as chart:
        if not bare.all():
            numbers = engine.numbers(Semiring.LOG, int(lengths[~bare].max()))
            counter.sum_known(order[~bare], chart, numbers, structures)
        if (short := bare & (lengths <= _LONGEST)).any():
            layout = Semiring.INSIDE, True, Extent.WHOLE
            _in_turn(engine, chart, batch, order[short], lengths[short], layout, counter.sum_bare)
