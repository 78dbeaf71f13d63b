"""`scfgc plot`."""

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.seqio.records import Record


def plot(
    job: EvidenceJob,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="An .svg, .png or .pdf file.")
    ],
    kind: Annotated[
        Literal["structure", "arcs", "dots", "tree", "lengths"] | None,
        typer.Option(
            case_sensitive=False,
            help="Stems and loops, pairs against any known ones, pair probabilities, the best "
            "tree, or weights against length, which takes no sequences.  "
            "[default: arcs, or tree if no rule pairs]",
        ),
    ] = None,
    structure: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="A known structure, in the place of the file's."),
    ] = None,
    predict: Annotated[
        bool | None,
        typer.Option(
            "--predict/--given",
            help="Draw a prediction, or the known structure.  [default: a prediction, but for "
            "--kind structure the known one if there is one]",
        ),
    ] = None,
    color: Annotated[
        Literal["probability", "reactivity", "none"] | None,
        typer.Option(
            "--color",
            "--colour",
            case_sensitive=False,
            help="What to colour a structure or arcs by.  [default: reactivity, if it is given]",
        ),
    ] = None,
    decode: options.Decode = None,
    gamma: options.Gamma = None,
    max_span: options.MaxSpan = None,
) -> None:
    """Draw a picture for each sequence.

    A PDF gets a page for each. Otherwise the second goes to OUT-2.svg, and so on.
    """
    from scfgc.draw.figure import check_output, save_pages

    format = check_output(output)
    if kind == "lengths":
        scfgc.plot(job.grammar, kind=kind).save(output)
        return
    how: dict[str, Any] = {"kind": kind, "structure": structure, "predict": predict, "color": color}
    how |= {"decode": decode, "gamma": gamma}
    draw = functools.partial(_plot, job.parser(max_span), job.evidence, how)
    pictures = (picture for _, picture in job.map(draw))
    first = next(pictures, None)
    if first is None:
        raise scfgc.ScfgError(f"there is nothing to draw, so {output} was not written.")
    if format == "pdf":
        save_pages((picture.figure() for picture in itertools.chain([first], pictures)), output)
        return
    first.save(output)
    for picture, path in zip(pictures, _further_paths(Path(output)), strict=False):
        picture.save(path)
        console.note(f"also wrote {path}")


def _further_paths(first: Path) -> Iterator[Path]:
    return (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))


def _plot(
    parser: "scfgc.Parser", evidence: Evidence, how: dict[str, Any], record: Record, threads: int
) -> "scfgc.Picture":
    """The parsing is done here, on any thread. Matplotlib is left to the main one."""
    known: dict[str, Any] = evidence.reactivities(record) | {"constraint": record.constraint}
    try:
        return scfgc.plot(parser, record, threads=threads, **how, **known)
    except scfgc.NoParse as error:
        reason = no_parse.explain(parser, record.sequence, record.constraint)
        raise scfgc.NoParse(reason or str(error)) from None
