"""A `Parser`'s method on each sequence of a batch."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from scfgc.errors import ArgumentError, NoParse, SequenceError
from scfgc.infer.parallel import Executor, map_list, ordered_map, thread_count
from scfgc.infer.scores import Scores

Result = TypeVar("Result")
_Item = tuple[object, Scores | None]


def for_each(
    method: Callable[..., Result],
    sequences: Iterable[object],
    scores: Iterable[Scores | None] | None,
    threads: int | None,
    executor: Executor | None,
) -> list[Result | None]:
    """The results in order, with None where there is no parse. An error names its sequence."""
    if isinstance(sequences, str | bytes):
        raise ArgumentError("a batch is a list of sequences, not one sequence")
    items: Iterable[_Item] = ((sequence, None) for sequence in sequences)
    if scores is not None:
        sequences = list(sequences)
        items = zip(sequences, one_each("scores", scores, len(sequences)), strict=True)
    if executor is None and (count := thread_count(threads)) > 1:
        items = list(items)
        each = partial(method, threads=max(1, count // max(1, len(items))))
        return map_list(partial(_or_none, each), items, count, _size)
    task = partial(_or_none, method)
    return list(ordered_map(task, items, threads=threads, executor=executor, size=_size))


def one_each(name: str, given: Any, count: int) -> list[Any]:
    """`given` as a list with an entry for each of `count` sequences."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ArgumentError(f"{name} must be a list with one entry for each sequence")
    entries = list(given)
    if len(entries) != count:
        raise ArgumentError(f"there are {count:,} sequences, and {name} for {len(entries):,}")
    return entries


def naming(sequence: object, error: SequenceError) -> SequenceError:
    """The error with the sequence's name, or its first residues, in front."""
    which = f"{getattr(sequence, 'name', None) or reprlib.repr(sequence)}: "
    return SequenceError(which + str(error).removeprefix(which))


def _or_none(method: Callable[..., Result], item: _Item) -> Result | None:
    sequence, scores = item
    try:
        return method(sequence, scores=scores)
    except NoParse:
        return None
    except SequenceError as error:
        raise naming(sequence, error) from None


def _size(item: _Item) -> int:
    sequence: Any = getattr(item[0], "sequence", item[0])
    return len(sequence) if hasattr(sequence, "__len__") else 0
