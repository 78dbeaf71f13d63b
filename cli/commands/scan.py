"""`scfgc scan`."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.job import Job
from scfgc.cli.scoring import ScoringOptions
from scfgc.errors import FormatError, SequenceError
from scfgc.seqio.write import HIT_HEADERS, format_hit

if TYPE_CHECKING:
    from scfgc.infer.scan.search import Hit
    from scfgc.infer.scan.spool import Spool


def scan(
    job: Job,
    scoring: ScoringOptions,
    evalue: Annotated[
        float | None,
        typer.Option(metavar="E", help="The highest E-value of a hit.  [default: 0.1]"),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="BITS", help="The lowest score of a hit, instead. The search is then exact."
        ),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Use no filter.")] = False,
    filter: Annotated[
        bool, typer.Option("--filter", help="Use the filters even with --threshold.")
    ] = False,
    strand: Annotated[
        Literal["both", "+", "-"], typer.Option(help="The strands to search.")
    ] = "both",
    format: Annotated[
        Literal["bed", "gff3", "table"] | None,
        typer.Option(case_sensitive=False, help="How to write hits.  [default: bed]"),
    ] = None,
    json: options.Json = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Say what each stage of the search passed.")
    ] = False,
) -> None:
    """Search long sequences for stretches that the grammar explains better than chance.

    GRAMMAR may be a folder, to search with every grammar in it.
    """
    from scfgc.dsl.alphabet import Encoder
    from scfgc.infer.scan.chunks import Running, ignore
    from scfgc.infer.scan.collection import Collection, grammars_in, is_folder
    from scfgc.infer.scan.search import Search
    from scfgc.infer.scan.settings import DEFAULT_EVALUE, Selection
    from scfgc.infer.scan.spool import Spool

    for clash, option, other in (
        (json and format, "--format", "--json"),
        (evalue is not None and threshold is not None, "--evalue", "--threshold"),
        (exact and filter, "--exact", "--filter"),
    ):
        if clash:
            raise typer.BadParameter(f"choose either it or {other}.", param_hint=option)
    if threshold is not None and math.isnan(threshold):
        raise typer.BadParameter("it must be a number.", param_hint="--threshold")
    if evalue is not None and not 0 < evalue < math.inf:
        raise typer.BadParameter("it must be a number above 0.", param_hint="--evalue")
    selection, style = (
        Selection(threshold, evalue, exact, filter, strand),
        "json" if json else format,
    )
    collection = None
    if is_folder(job.grammar_name):
        collection = Collection(
            grammars_in(job.grammar_name),
            lambda own: scfgc.load(own, max_memory=job.max_memory, unknown=job.unknown).engine,
            lambda error: console.error(str(error)),
        )
        job = dataclasses.replace(job, grammar_name=str(collection.grammars[0]))
    job.records()  # refuses a call without input
    settings = scoring.scoring(job)
    searcher = collection or Search(job.parser().engine, settings, selection)
    with Spool(Encoder(job.grammar.alphabet, job.unknown)) as spool, job.executor() as executor:
        _read(job, spool)
        console.write(HIT_HEADERS.get(style or "", ""))
        total = spool.residues * (len(collection.grammars) if collection else 1)
        with console.Progress("residues", total) as progress:
            on_stage = console.note if verbose else ignore
            running = Running(job.threads, executor, progress.advance, console.note, on_stage)
            if isinstance(searcher, Collection):
                found = _write(searcher.hits(spool, settings, selection, running), style)
            else:
                with contextlib.closing(searcher.hits(spool, running)) as hits:
                    found = _write(hits, style)
        if len(spool) and not found:
            level = f"an E-value of {evalue or DEFAULT_EVALUE:g}"
            console.note(
                f"no hit reaches {level if threshold is None else f'{threshold:.1f} bits'}."
            )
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


def _write(hits: Iterable["Hit"], style: str | None) -> bool:
    """Whether there was a hit to write."""
    found = False
    for hit in hits:
        console.write(_line(hit, style))
        found = True
    return found


def _line(hit: "Hit", style: str | None) -> str:
    if style == "json":
        return console.json_line(**dataclasses.asdict(hit))
    return format_hit(hit, style or "bed")
