"""`scfgc score`."""

import functools
import math

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.job import Job, Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell


def score(job: Job, max_span: options.MaxSpan = None, json: options.Json = False) -> None:
    """Print the natural log of each sequence's probability, summed over its parses."""
    header = "" if json else "name\tlength\tlog_prob\n"
    job.print(functools.partial(_score, job.parser(max_span), json), header)


def _score(parser: "scfgc.Parser", json: bool, record: Record, threads: int) -> Output:
    log_prob = parser.log_prob(record.sequence, threads=threads)
    length = no_parse.length(parser.grammar, record.sequence)
    warning = no_parse.explain(parser.grammar, record.sequence) if log_prob == -math.inf else None
    if json:
        return Output(
            console.json_line(name=record.name, length=length, log_prob=log_prob), warning
        )
    return Output(f"{cell(record.name)}\t{length}\t{log_prob:.6f}\n", warning)
