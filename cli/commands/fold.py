"""`scfgc fold`."""

import functools
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.cli.job import Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import format_dbn, format_record

if TYPE_CHECKING:
    from scfgc.infer.results import Folded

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
    """Predict the structure of each sequence.

    The number in brackets after a structure is its natural log probability, not a free energy.
    """
    if json and format:
        raise typer.BadParameter("choose either it or --json.", param_hint="--format")
    if constraint is not None and job.constraints:
        raise typer.BadParameter("choose either it or -C.", param_hint="--constraint")
    if gamma is not None and (decode or job.grammar.decode) != "mea":
        console.warn("--gamma has no effect without --decode mea.")
    how, parser = {"decode": decode, "gamma": gamma}, job.parser(max_span)
    layout = None if json else format or "dbn"
    each = functools.partial(_fold, parser, job.evidence, how | {"constraint": constraint}, layout)
    free = constraint is None and not job.evidence
    job.print(each, together=functools.partial(_fold_all, parser, how, layout) if free else None)


def _fold_all(
    parser: "scfgc.Parser",
    how: dict[str, Any],
    layout: Format | None,
    records: list[Record],
    threads: int,
) -> list[str | None]:
    folds = parser.folded_batch(records, threads, on_error=lambda error: None, **how)
    return [
        folded and _text(parser, layout, record, folded)
        for record, folded in zip(records, folds, strict=True)
    ]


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
    except scfgc.NoParse:
        warning = no_parse.explain(parser, record.sequence, how["constraint"] or record.constraint)
        return Output(_text(parser, layout, record, None), warning)
    return Output(_text(parser, layout, record, folded))


def _text(
    parser: "scfgc.Parser", layout: Format | None, record: Record, folded: "Folded | None"
) -> str:
    structure, pairs, log_prob = folded or (None, None, None)
    if layout == "dbn" and structure is not None:
        return format_dbn(record, structure, log_prob)
    if layout:
        predicted = Record(record.name, record.sequence, pairs, description=record.description)
        words = parser.grammar.alphabet.kind == "words"
        return format_record(predicted, layout, log_prob, words=words)
    return console.json_line(
        name=record.name, sequence=record.sequence, structure=structure, log_prob=log_prob
    )
