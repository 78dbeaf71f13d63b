"""What users pass as data, as records; and a store from which to read them again."""

from __future__ import annotations

import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, Literal, TypeVar

from scfgc.dsl.grammar import Alphabet
from scfgc.errors import ArgumentError, FormatError, ScfgError, SequenceError
from scfgc.infer.arguments import seeded
from scfgc.infer.results import Pair
from scfgc.seqio.brackets import largest_nested
from scfgc.seqio.records import Bracketed, Record

T = TypeVar("T")

Records = str | os.PathLike[str] | Iterable[Any]
Knots = Literal["include", "ignore"]
OnError = Callable[[ScfgError], object] | None

_BYTES_HELD = 1 << 20


def records_of(source: Records, alphabet: Alphabet, on_error: OnError = None) -> Iterator[Record]:
    """The records of a file, or of an iterable of records, parses, trees, sequences and `Path`s."""
    from scfgc.seqio.read import read
    from scfgc.seqio.residues import Residues
    from scfgc.seqio.treebank import as_if_read

    if isinstance(source, str | os.PathLike):
        yield from read(source, alphabet=alphabet, on_error=on_error)
        return
    single = hasattr(source, "sequence") or hasattr(source, "leaves")
    items: Any = [source] if single else source
    for number, item in enumerate(items, 1):
        name = f"record {number}"
        if isinstance(item, Record):
            yield item
        elif isinstance(item, os.PathLike):
            yield from read(item, alphabet=alphabet, on_error=on_error)
        elif hasattr(item, "sequence"):
            yield Record(getattr(item, "name", name), item.sequence, getattr(item, "pairs", None))
        elif hasattr(item, "leaves"):
            try:
                yield as_if_read(_bracketed(item), name, Residues.of(alphabet))
            except FormatError as error:
                if on_error is None:
                    raise
                on_error(error)
        else:
            _check_bare(item, name, alphabet)
            yield Record(name, item)


def _bracketed(tree: Any) -> Bracketed:
    """An `nltk.Tree` as a treebank's."""
    children = (_bracketed(child) if hasattr(child, "label") else str(child) for child in tree)
    return Bracketed(str(tree.label()), tuple(children))


def _check_bare(item: Any, name: str, alphabet: Alphabet) -> None:
    """Refuse what was surely not meant as a sequence, and say what to pass instead."""
    if alphabet.kind in ("words", "characters"):
        return
    if isinstance(item, str) and "." in item and os.path.isfile(item):
        raise ArgumentError(f"{name} is the name of a file. In a list, pass Path({item!r}).")
    if isinstance(item, tuple) and len(item) == 2 and len(str(item[0])) > 1:
        raise ArgumentError(f"{name} is a tuple. Pass scfgc.Record(name, sequence, pairs).")


def weighted_records(
    records: Records, weights: Sequence[float] | None, alphabet: Alphabet, on_error: OnError = None
) -> Iterator[tuple[Record, float]]:
    """Each record with its weight. With `weights`, `records` has one source for each."""
    if weights is None:
        sources, weights = [records], [1.0]
    else:
        sources = [records] if isinstance(records, str | os.PathLike) else list(records)
    if len(sources) != len(weights):
        raise ArgumentError(f"there are {len(weights)} weights for {len(sources)} sets of records")
    return (
        (record, float(weight))
        for source, weight in zip(sources, weights, strict=True)
        for record in records_of(source, alphabet, on_error)
    )


def known_pairs(record: Record, knots: Knots) -> list[Pair] | None:
    """The record's pairs. One that was not read from a file may not have marked its knots."""
    if record.pairs is None or knots == "include":
        return record.pairs
    if record.knots or record.file:
        return record.pairs_without_knots
    return largest_nested(record.pairs)


def split_off(data: list[T], share: float, seed: int) -> tuple[list[T], list[T]]:
    """What to train on, and a random `share` to hold out. Each has at least one record."""
    if len(data) < 2:
        raise SequenceError("one record is too few to hold out a share.")
    size = min(max(1, round(share * len(data))), len(data) - 1)
    held = set(seeded(seed).sample(range(len(data)), size))
    return [d for i, d in enumerate(data) if i not in held], [data[i] for i in sorted(held)]


def check_choice(name: str, value: object, *choices: str | None) -> None:
    if value not in choices:
        raise ArgumentError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


class Spool(Generic[T]):
    """Items that are written once and read many times, in a temporary file if they are many."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_HELD)  # noqa: SIM115
        self._count = 0

    def __enter__(self) -> Spool[T]:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._file.close()
        except OSError:  # a full disk, which `append` has reported
            return

    def append(self, item: T) -> None:
        try:
            pickle.dump(item, self._file)
            self._file.flush()
        except OSError as error:
            raise FormatError(
                f"cannot keep the training data in a temporary file: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from None
        self._count += 1

    def __iter__(self) -> Iterator[T]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))
