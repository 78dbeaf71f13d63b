"""`scfgc score --local`."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator

from scfgc.cli import console, inputs, no_parse
from scfgc.cli.job import Job, Output
from scfgc.infer.parser import Parser
from scfgc.infer.scan.local import LocalScorer
from scfgc.infer.scan.settings import Scoring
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
    files = job.files or ()
    first_pass: Iterable[Record] = job.reader.records(files, job.sequences or (), lambda _: None)
    if scoring.background == "fit" and ("-" in files or inputs.may_wait(files)):
        first_pass = tuple(job.records())
        job = _HeldJob(**dataclasses.asdict(job), held=first_pass)
    scorer = LocalScorer(parser.engine, parser.log_prob, scoring, first_pass)
    task = functools.partial(_local, parser, scorer, json)
    job.print(task, "" if json else "\t".join(_COLUMNS) + "\n")


def _local(parser: Parser, scorer: LocalScorer, json: bool, record: Record, threads: int) -> Output:
    found = scorer(record.sequence)
    warning = None if found else "no subsequence has a parse."
    length = no_parse.length(parser.grammar, record.sequence)
    values = record.name, length, *(found or (-math.inf, None, None, -math.inf))
    if json:
        return Output(console.json_line(**dict(zip(_COLUMNS, values, strict=True))), warning)
    return Output("\t".join(map(_field, values)) + "\n", warning)


def _field(value: object) -> str:
    if isinstance(value, str):
        return cell(value)
    return "." if value is None else f"{value:.6f}" if isinstance(value, float) else str(value)
