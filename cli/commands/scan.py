"""`scfgc scan`."""

import contextlib
import dataclasses
import math
import os
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from scfgc.cli import console, options
from scfgc.cli.job import Job
from scfgc.cli.scoring import ScoringOptions
from scfgc.errors import FormatError, SequenceError
from scfgc.seqio.write import GFF3_HEADER, bed_line, gff3_line

if TYPE_CHECKING:
    from scfgc.infer.scan.search import Hit
    from scfgc.infer.scan.spool import Spool


def scan(
    job: Job,
    scoring: ScoringOptions,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="BITS",
            help="The lowest score of a hit.  [default: log2 of ten times the search's size]",
        ),
    ] = None,
    strand: Annotated[
        Literal["both", "+", "-"], typer.Option(help="The strands to search.")
    ] = "both",
    format: Annotated[
        Literal["bed", "gff3"] | None,
        typer.Option(case_sensitive=False, help="How to write hits.  [default: bed]"),
    ] = None,
    json: options.Json = False,
) -> None:
    """Search long sequences for stretches that the grammar explains better than chance."""
    from scfgc.infer.scan.search import Search

    if json and format:
        raise typer.BadParameter("choose either it or --json.", param_hint="--format")
    if threshold is not None and math.isnan(threshold):
        raise typer.BadParameter("it must be a number.", param_hint="--threshold")
    job.records()  # refuses a call without input
    search = Search(job.parser().engine, scoring.scoring(job), threshold, strand)
    label = os.path.splitext(os.path.basename(job.grammar_name))[0]
    with search.spool() as spool, job.executor() as executor:
        _read(job, spool)
        if format == "gff3":
            console.write(GFF3_HEADER + "\n")
        found = False
        with console.Progress("residues", spool.residues) as progress:
            hits = search.hits(spool, job.threads, executor, progress.advance)
            with contextlib.closing(hits):
                for hit in hits:
                    console.write(_line(hit, label, "json" if json else format))
                    found = True
        if len(spool) and not found:
            console.note(f"no hit reaches {search.threshold(spool):.1f} bits.")
        elif not len(spool) and not console.failed():
            console.warn("the input has no records.")


def _read(job: Job, spool: "Spool") -> None:
    """Bad records and files are reported and left out."""
    for where, name, pieces in job.reader.pieces(job.files or (), job.sequences or ()):
        try:
            spool.add(name, pieces)
        except SequenceError as error:
            console.error(f"{where}: {error}")
        except FormatError as error:
            console.error(str(error))


def _line(hit: "Hit", label: str, format: str | None) -> str:
    if format == "json":
        return console.json_line(**dataclasses.asdict(hit))
    line = gff3_line if format == "gff3" else bed_line
    return line(hit.name, hit.start, hit.end, hit.strand, hit.score, hit.structure, label) + "\n"
