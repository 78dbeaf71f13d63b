"""`scfgc sample`."""

import functools
from typing import Annotated, Any

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.cli.job import Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import format_record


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
        with console.Progress("sampling", counted=False):
            drawn = job.parser().sample(n, seed=seed, **lengths)
        for number, parse in enumerate(drawn, 1):
            console.write(_text(f"sample{number}", parse, json))
    elif lengths:
        raise typer.BadParameter("--length and --max-length do not apply to given sequences.")
    else:
        job.print(functools.partial(_sample_parses, job.parser(), evidence, n, seed, json))


def _sample_parses(
    parser: "scfgc.Parser",
    evidence: Evidence,
    n: int,
    seed: int | None,
    json: bool,
    record: Record,
    threads: int,
) -> Output:
    name, sequence = record.name, record.sequence
    try:
        drawn = parser.sample(n, given=sequence, seed=seed, **evidence.of(record))
    except scfgc.NoParse:
        nothing = console.json_line(name=name, sequence=sequence, structure=None, log_prob=None)
        text = nothing if json else format_record(Record(name, sequence))
        return Output(text, no_parse.explain(parser, sequence))
    return Output("".join(_text(name, parse, json) for parse in drawn))


def _text(name: str, parse: "scfgc.Parse", json: bool) -> str:
    words = not isinstance(parse.sequence, str)
    sequence = (" " if words else "").join(parse.sequence)
    if json:
        return console.json_line(
            name=name, sequence=sequence, structure=parse.structure, log_prob=parse.log_prob
        )
    return format_record(Record(name, sequence, parse.pairs), "dbn", parse.log_prob, words=words)
