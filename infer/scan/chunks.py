"""A pipeline's work on whole sequences: cut into chunks, spread over workers, and put together."""

from __future__ import annotations

import contextlib
import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from scfgc.infer.parallel import Executor, ordered_map, thread_count
from scfgc.infer.scan.background import Codes, reverse_complement
from scfgc.infer.scan.log_odds import Scored
from scfgc.infer.scan.overlaps import settle
from scfgc.infer.scan.pipeline import Passed, Pipeline
from scfgc.infer.scan.spool import Spool, Stored


def ignore(_: object) -> None:
    """A callback for what nobody has asked to hear."""


@dataclass(frozen=True)
class Running:
    """Where a search runs, and whom it tells.

    `on_note` hears of a long search at its start, and `on_stage` of what each stage has passed.
    `chunk` overrides the residues in a chunk, which never depend on the threads or the executor.
    """

    threads: int | None = 1
    executor: Executor | None = None
    on_progress: Callable[[int], object] = ignore
    on_note: Callable[[str], object] = ignore
    on_stage: Callable[[str], object] = ignore
    chunk: int | None = None

    def __post_init__(self) -> None:
        thread_count(self.threads)


class Place(NamedTuple):
    """A candidate that no better one overlaps. One that is cut reaches past its sequence's ends."""

    sequence: Stored
    start: int
    strand: str
    end: int
    score: float


class _Chunk(NamedTuple):
    """Residues `first` to `last` of a sequence, within `codes`, which start at `origin`."""

    sequence: Stored
    first: int
    last: int
    origin: int
    codes: Codes


def places(
    pipeline: Pipeline, spool: Spool, strands: str, running: Running, passed: Passed
) -> Generator[Place, None, None]:
    """Those of each sequence in turn, in order of start. `passed` gets the stages' counts."""
    results = ordered_map(
        partial(_candidates, pipeline, strands),
        _chunks(spool, running.chunk or pipeline.chunk, pipeline.margin),
        threads=running.threads,
        executor=running.executor,
        size=_size,
    )
    undecided = dict.fromkeys(strands, Scored.join())
    ready: list[tuple[int, str, int, float]] = []
    with contextlib.closing(results):
        for (sequence, first, last), found, counts in results:
            passed.update(counts)
            frontier = math.inf if last == sequence.length else last - pipeline.margin
            for strand, new in found.items():
                sure, undecided[strand] = settle(Scored.join(undecided[strand], new), frontier)
                for start, end, score in zip(*(a.tolist() for a in sure), strict=True):
                    heapq.heappush(ready, (start, strand, end, score))
            waiting = (rest.starts.min() for rest in undecided.values() if len(rest.starts))
            done = min([frontier, *waiting])
            while ready and ready[0][0] < done:
                yield Place(sequence, *heapq.heappop(ready))
            running.on_progress(last - first)


def _chunks(spool: Spool, size: int, margin: int) -> Iterator[_Chunk]:
    for sequence in spool:
        for first in range(0, sequence.length, size):
            last, origin = min(first + size, sequence.length), max(0, first - margin)
            yield _Chunk(sequence, first, last, origin, spool.read(sequence, origin, last + margin))


def _size(chunk: _Chunk) -> int:
    return len(chunk.codes)


def _candidates(
    pipeline: Pipeline, strands: str, chunk: _Chunk
) -> tuple[tuple[Stored, int, int], dict[str, Scored], Passed]:
    sequence, first, last, origin, codes = chunk
    found, passed, stop = {}, Passed(), origin + len(codes)
    starts_here, ends_here = first == 0, last == sequence.length
    if "+" in strands:
        own = pipeline.candidates(codes, first - origin, last - origin, passed)
        cut = pipeline.cut_candidates(codes, starts_here, ends_here, passed)
        found["+"] = Scored.join(own, cut).moved(origin)
    if "-" in strands:
        other = reverse_complement(pipeline.scorer.odds.chain.alphabet, codes)
        own = pipeline.candidates(other, stop - last, stop - first, passed)
        cut = pipeline.cut_candidates(other, ends_here, starts_here, passed)
        starts, ends, scores = Scored.join(own, cut)
        found["-"] = Scored(stop - ends, stop - starts, scores)
    return (sequence, first, last), found, passed
