"""`scfgc score --local`."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator

from scfgc.cli import console, inputs
from scfgc.cli.job import Job, Output
from scfgc.dsl.alphabet import Encoder
from scfgc.errors import SequenceError
from scfgc.infer.parser import Parser
from scfgc.infer.scan.background import Codes
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.infer.scan.search import Scoring
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell

_COLUMNS = "name", "length", "log_prob", "start", "end", "score"


@dataclasses.dataclass(frozen=True)
class _HeldJob(Job):
    """A job whose records have been read already."""

    held: tuple[Record, ...] = ()

    def records(self) -> Iterator[Record]:
        return iter(self.held)


def print_best_subsequences(job: Job, parser: Parser, scoring: Scoring, json: bool) -> None:
    """A background is fitted in a first pass. A pipe cannot be read twice, so it is held."""
    scoring.check(parser.engine)
    files, alphabet = job.files or (), parser.grammar.alphabet
    first_pass: Iterable[Record] = job.reader.records(files, job.sequences or (), lambda _: None)
    if scoring.background == "fit" and ("-" in files or inputs.may_wait(files)):
        first_pass = tuple(job.records())
        job = _HeldJob(**dataclasses.asdict(job), held=first_pass)
    odds = scoring.odds(parser.engine, _encoded(Encoder(alphabet, job.unknown), first_pass))
    job.print(
        functools.partial(_local, parser, odds, json), "" if json else "\t".join(_COLUMNS) + "\n"
    )


def _encoded(encoder: Encoder, records: Iterable[Record]) -> Iterator[list[Codes]]:
    for record in records:
        with contextlib.suppress(SequenceError):  # the second pass reports it
            yield [encoder.encode(record.sequence)]


def _local(parser: Parser, odds: LogOdds, json: bool, record: Record, threads: int) -> Output:
    words = parser.grammar.alphabet.kind == "words"
    sequence = record.sequence.split() if words else record.sequence
    best, warning = odds.local(sequence), None
    found: tuple[float, int | None, int | None, float]
    if best is None:
        found, warning = (-math.inf, None, None, -math.inf), "no subsequence has a parse."
    else:
        found = parser.log_prob(sequence[best.start : best.end]), *best
    values = record.name, len(sequence), *found
    if json:
        return Output(console.json_line(**dict(zip(_COLUMNS, values, strict=True))), warning)
    return Output("\t".join(map(_field, values)) + "\n", warning)


def _field(value: object) -> str:
    if isinstance(value, str):
        return cell(value)
    return "." if value is None else f"{value:.6f}" if isinstance(value, float) else str(value)
