"""`scfgc sample`."""

import dataclasses
import functools
from typing import Annotated, Any

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.cli.job import Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import format_record

# With more parses of each record than this, records take turns, and each parse is written at once.
_MOST_HELD = 1000


def sample(
    job: EvidenceJob,
    n: Annotated[
        int,
        typer.Option("-n", min=0, max=10**7, metavar="N", help="How many, or how many of each."),
    ] = 1,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="S", help="The same seed gives the same draws.")
    ] = None,
    length: Annotated[
        int | None,
        typer.Option(min=0, metavar="L", help="Draw sequences of this length."),
    ] = None,
    max_length: Annotated[
        int | None, typer.Option(min=0, metavar="L", help="Redraw a sequence longer than this.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Draw sequences from the grammar, or parses of the given sequences from their posterior."""
    lengths: dict[str, Any] = {"length": length, "max_length": max_length}
    lengths = {name: value for name, value in lengths.items() if value is not None}
    evidence = job.evidence
    if not job.has_input:
        with console.Progress("samples", n) as progress:
            for number, parse in enumerate(job.parser().samples(n, seed=seed, **lengths), 1):
                console.write(_text(f"sample{number}", parse, json))
                progress.advance()
    elif lengths:
        raise typer.BadParameter("--length and --max-length do not apply to given sequences.")
    else:
        streamed = n > _MOST_HELD and job.scheduler is None
        each = functools.partial(_sample_parses, job.parser(), evidence, n, seed, json, streamed)
        (dataclasses.replace(job, threads=1) if streamed else job).print(each)


def _sample_parses(
    parser: "scfgc.Parser",
    evidence: Evidence,
    n: int,
    seed: int | None,
    json: bool,
    streamed: bool,
    record: Record,
    threads: int,
) -> Output:
    name, sequence = record.name, record.sequence
    held: list[str] = []
    put = console.write if streamed else held.append
    try:
        for parse in parser.samples(n, given=sequence, seed=seed, **evidence.of(record)):
            put(_text(name, parse, json))
    except scfgc.NoParse:
        nothing = console.json_line(name=name, sequence=sequence, structure=None, log_prob=None)
        text = nothing if json else format_record(Record(name, sequence))
        return Output(text, no_parse.explain(parser, sequence, record.constraint))
    return Output("".join(held))


def _text(name: str, parse: "scfgc.Parse", json: bool) -> str:
    words = not isinstance(parse.sequence, str)
    sequence = (" " if words else "").join(parse.sequence)
    if json:
        return console.json_line(
            name=name, sequence=sequence, structure=parse.structure, log_prob=parse.log_prob
        )
    return format_record(Record(name, sequence, parse.pairs), "dbn", parse.log_prob, words=words)
