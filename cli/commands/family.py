"""`scfgc family`."""

import os
from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Any, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.outputs import check_output, write_grammar
from scfgc.dsl.diagnostics import counted
from scfgc.seqio.records import Alignment


def family(
    alignment: Annotated[
        str,
        typer.Argument(
            metavar="ALIGNMENT",
            help="One or more alignments with consensus structures, or one sequence with its "
            "structure; - is standard input.",
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The grammar file, or a folder for a grammar from each alignment.  "
            "[default: standard output]",
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="ID", help="Take the alignment with this ID or accession.")
    ] = None,
    tail: Annotated[
        float,
        typer.Option(
            metavar="MASS",
            help="The probability that each limit on length may cut off. Less allows more "
            "lengths, and is slower; 0 allows all.",
        ),
    ] = 1e-4,
    prior: Annotated[
        Literal["rna", "laplace"],
        typer.Option(
            case_sensitive=False,
            help="Priors that suit distant members of RNA families, or 1 added to each count.",
        ),
    ] = "rna",
    unknown: options.Unknown = None,
) -> None:
    """Make a grammar for an RNA family, pseudoknots included."""
    from scfgc.learn.family.limits import SMALLEST_TAIL

    if not (tail == 0 or SMALLEST_TAIL <= tail < 1):
        raise typer.BadParameter(
            f"it must be 0, or from {SMALLEST_TAIL} to below 1.", param_hint="--tail"
        )
    output = output or "-"
    to_folder = output != "-" and (os.path.isdir(output) or output.endswith(os.sep))
    check_output(None if to_folder else output, [alignment], "the alignment")
    how: dict[str, Any] = {
        "tail": tail,
        "prior": prior,
        "unknown": unknown,
        "on_warning": console.warn,
    }
    entries = _entries(alignment, name)
    first = list(islice(entries, 2))
    if len(first) > 1 and (output == "-" or output.endswith(".scfg") or os.path.isfile(output)):
        place = f"{alignment}:{first[1].line}" if isinstance(first[1], Alignment) else alignment
        raise scfgc.FormatError(
            f"{place}: a second alignment starts here. Choose one with --name ID, or make a "
            "grammar from each with -o FOLDER."
        )
    if to_folder or len(first) > 1:
        _save_each(chain(first, entries), output, how)
    elif not first:
        raise scfgc.FormatError(f"{alignment}: the file has no alignment")
    elif isinstance(first[0], Alignment):
        write_grammar(scfgc.family(first[0], **how), output)
    else:
        raise first[0]


def _entries(file: str, name: str | None) -> Iterator[Alignment | scfgc.FormatError]:
    """Each alignment, or what is wrong with it. The file is read once, as it may be a pipe."""
    if name is not None:
        yield scfgc.read_alignment(file, name=name)
        return
    errors: list[scfgc.FormatError] = []
    for alignment in scfgc.read_alignments(file, on_error=errors.append):
        yield from errors
        yield alignment
        errors.clear()
    yield from errors


def _save_each(
    entries: Iterator[Alignment | scfgc.FormatError], folder: str, how: dict[str, Any]
) -> None:
    def report(error: scfgc.ScfgError) -> None:
        console.error(str(error))

    def good() -> Iterator[Alignment]:
        for entry in entries:
            if isinstance(entry, Alignment):
                yield entry
            else:
                report(entry)

    with console.Progress("families") as progress:
        for name, grammar in scfgc.families(good(), on_error=report, **how):
            os.makedirs(folder, exist_ok=True)
            grammar.save(os.path.join(folder, f"{name}.scfg"))
            progress.advance()
    if not progress.done:
        raise scfgc.FormatError(f"no grammar could be made, so nothing was written to {folder}.")
    console.note(f"wrote {counted(int(progress.done), 'grammar')} to {folder}.")
