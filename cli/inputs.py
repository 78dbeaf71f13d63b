"""The records that a command line names."""

import contextlib
import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence

from scfgc.cli import console
from scfgc.dsl.grammar import Alphabet
from scfgc.errors import FormatError
from scfgc.infer.parallel import Idle
from scfgc.seqio.records import Record
from scfgc.seqio.residues import Residues

_LARGEST_INPUT_TO_COUNT = 20_000_000
_SECONDS_TO_IDLE = 0.05


def given(sequences: Sequence[str], alphabet: Alphabet) -> Iterator[Record]:
    """A record for each `-s`, without layout, as if it had been a line of a file."""
    clean = Residues.of(alphabet).clean
    return (Record(f"seq{number}", clean(text)) for number, text in enumerate(sequences, 1))


def from_files(
    files: Sequence[str],
    alphabet: Alphabet,
    format: str | None,
    report: Callable[[str], None] = console.error,
) -> Iterator[Record]:
    """The good records of each file. Bad records and files go to `report`."""
    if not files:
        return
    from scfgc.seqio.read import read

    for file in files:
        try:
            yield from read(
                file, alphabet=alphabet, format=format, on_error=lambda e: report(str(e))
            )
        except FormatError as error:
            report(str(error))


def looks_like_sequences(file: str) -> bool:
    """Whether it starts as FASTA, FASTQ or Stockholm does."""
    if not os.path.isfile(file):
        return False
    with contextlib.suppress(OSError), open(file, "rb") as stream:
        return stream.read(20).startswith((b">", b"@", b"# STOCKHOLM"))
    return False


def may_wait(files: Sequence[str]) -> bool:
    """Whether any of them is a pipe or a terminal."""
    paths = ("/dev/stdin" if file == "-" else file for file in files)
    return any(os.path.exists(path) and not os.path.isfile(path) for path in paths)


def count(files: Sequence[str], alphabet: Alphabet, format: str | None) -> int | None:
    """The number of records, if the files can be read again quickly."""
    if "-" in files or not all(map(os.path.isfile, files)):
        return None
    if sum(map(os.path.getsize, files)) > _LARGEST_INPUT_TO_COUNT:
        return None
    return sum(1 for _ in from_files(files, alphabet, format, report=lambda _: None))


def with_idle(records: Iterator[Record]) -> Iterator[Record | Idle]:
    """The records, and an `Idle` when the next is slow to come, so that results are not held up."""
    arrivals: queue.Queue[Record | Exception | None] = queue.Queue(maxsize=256)

    def feed() -> None:
        try:
            for record in records:
                arrivals.put(record)
            arrivals.put(None)
        except Exception as error:
            arrivals.put(error)

    threading.Thread(target=feed, daemon=True).start()
    arrival = arrivals.get()
    while arrival is not None:
        if isinstance(arrival, Exception):
            raise arrival
        yield arrival
        try:
            arrival = arrivals.get(timeout=_SECONDS_TO_IDLE)
        except queue.Empty:
            yield Idle()
            arrival = arrivals.get()
