"""A `Parser`'s method on each sequence of a batch."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, repeat
from typing import Any, NamedTuple, TypeVar

from scfgc.errors import ArgumentError, NoParse, ScfgError, SequenceError, TooLarge
from scfgc.infer.parallel import Executor, map_batches, map_list, thread_count
from scfgc.infer.scores import Scores

Result = TypeVar("Result")
OnError = Callable[[ScfgError], object] | None
# From sequences and a number of threads: their results, and the places of those that it has left.
Natively = Callable[[list[Any], int], tuple[list[Any], list[int]]]
_Item = tuple[object, Scores | None]

# Sequences are taken so many at a time, which bounds the memory for their codes.
_AT_ONCE = 1 << 15
# Fewer would not repay setting the native loop up.
_FEWEST = 12


def for_each(
    method: Callable[..., Result],
    sequences: Iterable[object],
    scores: Iterable[Scores | None] | None,
    threads: int | None,
    executor: Executor | None,
    on_error: OnError = None,
    natively: Natively | None = None,
) -> list[Result | None]:
    """The results in order, with None where there is no parse. An error names its sequence.

    With `on_error`, the error goes to it, and that result is None too. Where there are no scores,
    `natively` is tried before `method`.
    """
    if isinstance(sequences, str | bytes):
        raise ArgumentError("a batch is a list of sequences, not one sequence")
    given: Iterator[Scores | None] = repeat(None)
    if scores is not None:
        sequences = list(sequences)
        given, natively = iter(one_each("scores", scores, len(sequences))), None
    work = _Work(method, natively, on_error is not None)
    results: list[Any] = []
    if executor is not None:
        items = zip(sequences, given, strict=False)
        results += map_batches(work.on_items, items, threads=threads, executor=executor, size=_size)
    else:
        count, rest = thread_count(threads), iter(sequences)
        while some := list(islice(rest, _AT_ONCE)):
            results += work.on(some, list(islice(given, len(some))), count)
    for place, result in enumerate(results if on_error else ()):
        if on_error and isinstance(result, ScfgError):
            on_error(result)
            results[place] = None
    return results


def one_each(name: str, given: Any, count: int) -> list[Any]:
    """`given` as a list with an entry for each of `count` sequences."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ArgumentError(f"{name} must be a list with one entry for each sequence")
    entries = list(given)
    if len(entries) != count:
        raise ArgumentError(f"there are {count:,} sequences, and {name} for {len(entries):,}")
    return entries


def naming(sequence: object, error: ScfgError) -> ScfgError:
    """The error with the sequence's name, or its first residues, in front."""
    which = f"{getattr(sequence, 'name', None) or reprlib.repr(sequence)}: "
    return type(error)(which + str(error).removeprefix(which))


class _Work(NamedTuple):
    """If it `keeps_errors`, each stands in the place of its result."""

    method: Callable[..., Any]
    natively: Natively | None
    keeps_errors: bool

    def on_items(self, items: list[_Item]) -> list[Any]:
        return self.on([sequence for sequence, _ in items], [scores for _, scores in items], 1)

    def on(self, sequences: list[object], scores: list[Scores | None], threads: int) -> list[Any]:
        if self.natively is not None and len(sequences) >= _FEWEST:
            results, left = self.natively(sequences, threads)
        else:
            results, left = [None] * len(sequences), list(range(len(sequences)))
        each = partial(self.one, max(1, threads // max(1, len(left))))
        items = [(sequences[place], scores[place]) for place in left]
        outcomes = map_list(each, items, threads, _size) if threads > 1 else map(each, items)
        for place, outcome in zip(left, outcomes, strict=True):
            results[place] = outcome
        return results

    def one(self, threads: int, item: _Item) -> Any:
        sequence, scores = item
        try:
            return self.method(sequence, scores=scores, threads=threads)
        except NoParse:
            return None
        except (SequenceError, TooLarge) as error:
            if self.keeps_errors:
                return naming(sequence, error)
            raise naming(sequence, error) from None


def _size(item: _Item) -> int:
    sequence: Any = getattr(item[0], "sequence", item[0])
    return len(sequence) if hasattr(sequence, "__len__") else 0
