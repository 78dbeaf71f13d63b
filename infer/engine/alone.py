"""The native loop for sequences that lanes do not suit, and for grammars that have none."""

from __future__ import annotations

from functools import partial

import numpy as np

from scfgc.codegen.ir import UNBOUNDED
from scfgc.errors import TooLarge
from scfgc.infer.engine.engine import Engine
from scfgc.infer.engine.lane_numbers import Indices
from scfgc.infer.engine.lanes import Job, Request, cut
from scfgc.infer.input import Input
from scfgc.native import batch as native
from scfgc.native.batch import Task
from scfgc.native.contract import Extent, Semiring

# Beyond this, what Python adds to a sequence is too small a share to matter.
_LONGEST = 1000


def jobs(
    engine: Engine, batch: native.Batch, order: Indices, lengths: Indices, request: Request
) -> list[Job]:
    """Work on the sequences of `order`, which has them longest first, with `lengths`."""
    tuples = any(symbol.dimension > 1 for symbol in engine.grammar.nonterminals)
    if tuples and request.task != Task.TOTAL:
        return []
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
    done = 0
    with engine.chart() as chart:
        chart.threads = 1
        while done < len(order):
            first = Input(np.frombuffer(batch.codes_at(order[done]), np.int32))
            try:  # This makes room, which is then enough for most of the shorter ones.
                engine.prepare(chart, first, semiring, engine.scale, outside, Extent.COMPACT)
            except TooLarge:
                done += 1
                continue
            kernels = engine.code.kernels(semiring, int(lengths[done:].sum()))
            numbers = engine.numbers(semiring, int(lengths[done]))
            done += max(1, loop.run(order[done:], chart, kernels, numbers, engine.scale))


def scoring_jobs(
    engine: Engine, batch: native.Batch, order: Indices, lengths: Indices
) -> list[Job]:
    """Work that gives each decoded structure of `order` the sum over its own parses."""
    weights = np.ones(batch.count)

    def run(part: slice) -> None:
        with engine.chart() as chart:
            numbers = engine.numbers(Semiring.LOG, int(lengths[part][0]))
            native.Counter(batch, chart, (None,) * 3).sum_structures(
                order[part], None, weights, numbers
            )

    return [partial(run, part) for part in cut(lengths, len(engine.plan.steps))]
