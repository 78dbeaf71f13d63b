"""`scfgc score`."""

import functools
import math
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.job import Job, Output
from scfgc.cli.scoring import ScoringOptions
from scfgc.infer.tagged import tagged_words
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell


def score(
    job: Job,
    scoring: ScoringOptions,
    local: Annotated[
        bool,
        typer.Option("--local", help="Find each sequence's best subsequence, by log-odds in bits."),
    ] = False,
    tagged: options.Tagged = False,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Print the natural log of each sequence's probability, summed over its parses."""
    if local and tagged:
        raise typer.BadParameter("choose either it or --local.", param_hint="--tagged")
    if local:
        from scfgc.cli.local import print_best_subsequences

        print_best_subsequences(job, job.parser(max_span), scoring.scoring(job), json)
        return
    for name, value in vars(scoring).items():
        if value != getattr(ScoringOptions, name):
            raise typer.BadParameter("it needs --local.", param_hint=f"--{name.replace('_', '-')}")
    header = "" if json else "name\tlength\tlog_prob\n"
    parser = job.parser(max_span)
    together = None if tagged else functools.partial(_score_all, parser, json)
    job.print(functools.partial(_score, parser, tagged, json), header, together)


def _score_all(
    parser: "scfgc.Parser", json: bool, records: list[Record], threads: int
) -> list[str | None]:
    log_probs = parser.log_prob_batch(records, threads, on_error=lambda error: None).tolist()
    return [
        _text(parser, json, record, log_prob) if log_prob > -math.inf else None
        for record, log_prob in zip(records, log_probs, strict=True)
    ]


def _score(
    parser: "scfgc.Parser", tagged: bool, json: bool, record: Record, threads: int
) -> Output:
    sequence = tagged_words(record) if tagged else record.sequence
    log_prob = parser.log_prob(sequence, threads=threads)
    warning = no_parse.explain(parser, sequence) if log_prob == -math.inf else None
    return Output(_text(parser, json, record, log_prob), warning)


def _text(parser: "scfgc.Parser", json: bool, record: Record, log_prob: float) -> str:
    length = no_parse.length(parser.grammar, record.sequence)
    if json:
        return console.json_line(name=record.name, length=length, log_prob=log_prob)
    return f"{cell(record.name)}\t{length}\t{log_prob:.6f}\n"
