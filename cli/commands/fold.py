"""`scfgc fold`."""

import functools
from typing import Annotated, Any, Literal

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.cli.job import Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import format_record

Format = Literal["dbn", "ct", "bpseq", "stockholm"]


def fold(
    job: EvidenceJob,
    decode: options.Decode = None,
    gamma: options.Gamma = None,
    constraint: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="What is known of the structure, in ViennaRNA's notation: . x | < > ( )",
        ),
    ] = None,
    max_span: options.MaxSpan = None,
    format: Annotated[
        Format | None,
        typer.Option(case_sensitive=False, help="How to write structures.  [default: dbn]"),
    ] = None,
    json: options.Json = False,
) -> None:
    """Predict the structure of each sequence."""
    if json and format:
        raise typer.BadParameter("choose either it or --json.", param_hint="--format")
    if constraint is not None and job.constraints:
        raise typer.BadParameter("choose either it or -C.", param_hint="--constraint")
    if gamma is not None and (decode or job.grammar.decode) != "mea":
        console.warn("--gamma has no effect without --decode mea.")
    how = {"decode": decode, "gamma": gamma, "constraint": constraint}
    layout = None if json else format or "dbn"
    job.print(functools.partial(_fold, job.parser(max_span), job.evidence, how, layout))


def _fold(
    parser: "scfgc.Parser",
    evidence: Evidence,
    how: dict[str, Any],
    layout: Format | None,
    record: Record,
    threads: int,
) -> Output:
    try:
        folded = parser.folded(record.sequence, threads=threads, **how | evidence.of(record))
        structure, pairs, log_prob, warning = folded.structure, folded.pairs, folded.log_prob, None
    except scfgc.NoParse:
        structure, pairs, log_prob = None, None, None
        warning = no_parse.explain(parser, record.sequence)
    if layout:
        predicted = Record(record.name, record.sequence, pairs, description=record.description)
        words = parser.grammar.alphabet.kind == "words"
        return Output(format_record(predicted, layout, log_prob, words=words), warning)
    line = console.json_line(
        name=record.name, sequence=record.sequence, structure=structure, log_prob=log_prob
    )
    return Output(line, warning)
