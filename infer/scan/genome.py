"""What Python's callers may give a scan to search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from scfgc.dsl.grammar import Alphabet
from scfgc.errors import SequenceError
from scfgc.infer.scan.spool import Spool

_PIECE = 1 << 20


def store(genome: object, alphabet: Alphabet, spool: Spool) -> None:
    """Add one sequence, one record, or an iterable of either."""
    for name, sequence in _named(genome, alphabet):
        try:
            spool.add(name, _pieces(sequence, alphabet))
        except SequenceError as error:
            raise SequenceError(f"sequence {name}: {error}") from None


def _named(genome: Any, alphabet: Alphabet) -> Iterator[tuple[str, object]]:
    """Records are ours or Biopython's. A bare sequence is named by its place, from 1."""
    sentence = (
        alphabet.kind == "words"
        and isinstance(genome, list | tuple)
        and all(isinstance(word, str) for word in genome)
    )
    single = sentence or isinstance(genome, str | bytes | bytearray | memoryview)
    single = single or not isinstance(genome, Iterable)
    single = single or hasattr(genome, "__bytes__") or hasattr(genome, "seq")
    for number, item in enumerate([genome] if single else genome, 1):
        if hasattr(item, "sequence"):
            yield (
                getattr(item, "name", str(number)),
                getattr(item, "aligned", None) or item.sequence,
            )
        else:
            yield (item.id, item.seq) if hasattr(item, "seq") else (str(number), item)


def _pieces(sequence: object, alphabet: Alphabet) -> Iterable[object]:
    if not isinstance(sequence, str) or alphabet.kind == "words":
        return [sequence]
    return (sequence[at : at + _PIECE] for at in range(0, len(sequence), _PIECE))
