"""`scfgc consensus`."""

from collections.abc import Iterator
from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.job import read_grammar
from scfgc.seqio.records import Alignment, Record
from scfgc.seqio.write import format_alignment, format_record


def consensus(
    grammar: options.GrammarName,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="ALIGNMENT",
            help="Stockholm, Clustal, PHYLIP or aligned FASTA files; - is standard input.",
        ),
    ],
    gamma: Annotated[
        float | None,
        typer.Option(
            callback=options.positive,
            metavar="G",
            help="Keep pairs more probable than 1 / (1 + G).  [default: 1.7]",
        ),
    ] = None,
    format: Annotated[
        Literal["stockholm", "dbn", "ct", "bpseq"] | None,
        typer.Option(
            case_sensitive=False,
            help="The alignment with its structure, or the commonest letters with it.  "
            "[default: stockholm]",
        ),
    ] = None,
    json: options.Json = False,
    input_format: Annotated[
        Literal["stockholm", "clustal", "phylip", "fasta"] | None,
        typer.Option(case_sensitive=False, help="The format, if it is not recognised by content."),
    ] = None,
    max_span: options.MaxSpan = None,
    unknown: options.Unknown = None,
    max_memory: options.MaxMemory = None,
    threads: options.Threads = None,
) -> None:
    """Predict the structure that the rows of each alignment share."""
    if json and format:
        raise typer.BadParameter("choose either it or --json.", param_hint="--format")
    parser = scfgc.load(
        read_grammar(grammar), max_memory=max_memory, unknown=unknown, max_span=max_span
    )
    with console.Progress("alignments") as progress:
        for alignment in _alignments(files, input_format):
            where = f"{alignment.file}:{alignment.line}: {alignment.name}".rstrip(": ")
            notes: list[str] = []
            try:
                found = scfgc.consensus(
                    parser, alignment, gamma=gamma, threads=threads, on_warning=notes.append
                )
                console.write(_text(found, "json" if json else format or "stockholm"))
            except (scfgc.SequenceError, scfgc.NoParse, scfgc.TooLarge) as error:
                console.error(f"{where}: {error}")
            for note in notes:
                console.warn(f"{where}: {note}.")
            progress.advance()


def _alignments(files: list[str], format: str | None) -> Iterator[Alignment]:
    """Bad alignments and files are reported and left out."""
    for file in files:
        try:
            yield from scfgc.read_alignments(
                file, format=format, on_error=lambda error: console.error(str(error))
            )
        except scfgc.FormatError as error:
            console.error(str(error))


def _text(found: "scfgc.Consensus", format: str) -> str:
    if format == "json":
        return console.json_line(
            name=found.name, sequence=found.sequence, structure=found.structure
        )
    if format == "stockholm":
        return format_alignment(found.alignment)
    return format_record(Record(found.name, found.sequence, found.pairs), format)
