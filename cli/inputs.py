"""The records that a command line names."""

import contextlib
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from scfgc.cli import console
from scfgc.dsl.grammar import Alphabet
from scfgc.errors import FormatError
from scfgc.infer.parallel import Idle
from scfgc.seqio.notation import objection
from scfgc.seqio.records import Record
from scfgc.seqio.residues import Residues

Report = Callable[[str], None]

_LARGEST_INPUT_TO_COUNT = 20_000_000
_SECONDS_TO_IDLE = 0.05


@dataclass(frozen=True)
class Reader:
    """How a command reads its input. `columns` are the values of `--column`."""

    alphabet: Alphabet
    format: str | None = None
    columns: Sequence[str] = ()
    constraints: bool = False

    def records(
        self, files: Sequence[str], sequences: Sequence[str] = (), report: Report = console.error
    ) -> Iterator[Record]:
        """The good records of each `-s`, and then of each file. The rest go to `report`."""
        yield from self._given(sequences, report)
        for file in files:
            from scfgc.seqio.read import read

            try:
                yield from read(file, constraints=self.constraints, **self._options(report))
            except FormatError as error:
                report(str(error))

    def pieces(
        self, files: Sequence[str], sequences: Sequence[str] = ()
    ) -> Iterator[tuple[str, str, Iterable[str]]]:
        """As `records`, but each is its place, its name and its pieces, which keep their gaps.

        Taking a piece may raise `FormatError`.
        """
        from scfgc.seqio.read import read_pieces

        for record in self._given(sequences, console.error):
            yield record.name, record.name, [record.aligned or record.sequence]
        for file in files:
            try:
                for name, pieces in read_pieces(file, gaps=True, **self._options(console.error)):
                    yield f"{file}: {name}", name, pieces
            except FormatError as error:
                console.error(str(error))

    def count(self, files: Sequence[str]) -> int | None:
        """The number of records, if the files can be read again quickly."""
        if "-" in files or not all(map(os.path.isfile, files)):
            return None
        if sum(map(os.path.getsize, files)) > _LARGEST_INPUT_TO_COUNT:
            return None
        return sum(1 for _ in self.records(files, report=lambda _: None))

    def _given(self, sequences: Sequence[str], report: Report) -> Iterator[Record]:
        """Each is read as if it had been a line below a title."""
        residues = Residues.of(self.alphabet)
        for number, text in enumerate(sequences, 1):
            name, row = (
                f"seq{number}",
                residues.row(text.split("\n") if residues.molecular else [text]),
            )
            if not residues.molecular:
                yield Record(name, row)
            elif cause := objection(row, residues.nucleic, self.format is not None, "lines"):
                report(f"{name}: {cause}")
            else:
                yield Record(name, row.replace("-", ""), aligned=row if "-" in row else None)

    def _options(self, report: Report) -> dict[str, Any]:
        column = {}
        for choice in self.columns:
            role, _, heading = choice.partition("=")
            named = heading and role.lower() in ("sequence", "name", "structure")
            column[role.lower() if named else "sequence"] = heading if named else choice
        return {
            "alphabet": self.alphabet,
            "format": self.format,
            "column": column,
            "on_error": lambda error: report(str(error)),
        }


def looks_like_sequences(file: str) -> bool:
    """Whether it starts as FASTA, FASTQ or Stockholm does."""
    if not os.path.isfile(file):
        return False
    with contextlib.suppress(OSError), open(file, "rb") as stream:
        return stream.read(20).startswith((b">", b"@", b"# STOCKHOLM"))
    return False


def holds_trees(file: str) -> bool:
    """Whether it is a treebank, or what `parse` has printed."""
    from scfgc.seqio.detect import detect
    from scfgc.seqio.source import open_source

    if os.path.isfile(file):
        with contextlib.suppress(FormatError), open_source(file, "words") as source:
            return detect(source) in ("trees", "export", "parses")
    return False


def may_wait(files: Sequence[str]) -> bool:
    """Whether any of them is a pipe or a terminal."""
    paths = ("/dev/stdin" if file == "-" else file for file in files)
    return any(os.path.exists(path) and not os.path.isfile(path) for path in paths)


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
