"""Searching with many grammars."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Literal

from scfgc._loading import load
from scfgc.dsl.alphabet import Encoder
from scfgc.errors import ScfgError
from scfgc.grammars import GrammarLike
from scfgc.infer.parallel import Executor
from scfgc.infer.scan.chunks import Running, ignore
from scfgc.infer.scan.collection import Collection, grammars_in, is_folder
from scfgc.infer.scan.genome import store
from scfgc.infer.scan.search import Hit
from scfgc.infer.scan.settings import BackgroundChoice, Scoring, Selection
from scfgc.infer.scan.spool import Spool


def scan(
    grammars: GrammarLike | Iterable[GrammarLike],
    genome: object,
    *,
    window: int | None = None,
    min_length: int | None = None,
    max_length: int | None = None,
    threshold: float | None = None,
    evalue: float | None = None,
    exact: bool = False,
    filter: bool = False,
    background: BackgroundChoice = "fit",
    order: int = 0,
    best: bool = False,
    strand: Literal["both", "+", "-"] = "both",
    threads: int | None = 1,
    executor: Executor | None = None,
    max_memory: int | None = None,
    unknown: str | None = None,
    on_note: Callable[[str], object] | None = None,
    on_error: Callable[[ScfgError], object] | None = None,
) -> list[Hit]:
    """The hits of each of some grammars, or of each in a folder, in order of position.

    `genome` is read once, and overlapping hits of different grammars are all kept. A bad grammar
    raises, or with `on_error` is passed to that and left out. The other options are those of
    `Parser.scan` and of `load`.
    """
    scoring = Scoring(window, min_length, max_length, background, order, best)
    selection = Selection(threshold, evalue, exact, filter, strand)
    running = Running(threads, executor, on_note=on_note or ignore, on_stage=on_note or ignore)
    each: Iterable[GrammarLike]
    if isinstance(grammars, str | os.PathLike):
        each = grammars_in(grammars) if is_folder(grammars) else [grammars]
    else:
        each = grammars if isinstance(grammars, Iterable) else [grammars]
    collection = Collection(
        each,
        lambda grammar: load(grammar, max_memory=max_memory, unknown=unknown).engine,
        on_error or _raise,
    )
    with Spool(Encoder(collection.alphabet, unknown)) as spool:
        store(genome, collection.alphabet, spool)
        return collection.hits(spool, scoring, selection, running)


def _raise(error: ScfgError) -> None:
    raise error
