"""`scfgc align`."""

from functools import partial
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console
from scfgc.cli.job import Job
from scfgc.cli.outputs import check_output
from scfgc.seqio.atomic import atomic_output
from scfgc.seqio.write import format_alignment


def align(
    job: Job,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT", help="[default: standard output]"),
    ] = None,
) -> None:
    """Align sequences to a family grammar, as Stockholm with the consensus structure."""
    records = job.records()
    check_output(output, job.files or [], "an input file")
    count = partial(job.reader.count, job.files or ())
    with job.executor() as executor, console.Progress("records", count) as progress:
        alignment = scfgc.align(
            job.grammar,
            records,
            threads=job.threads,
            executor=executor,
            unknown=job.unknown,
            max_memory=job.max_memory,
            on_error=lambda error: console.error(str(error)),
            on_warning=console.warn,
            on_progress=progress.advance,
        )
    if output is None or output == "-":
        console.write(format_alignment(alignment))
    else:
        with atomic_output(output) as file:
            file.write(format_alignment(alignment))
