"""`scfgc family`."""

from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.outputs import check_output, write_grammar


def family(
    alignment: Annotated[
        str,
        typer.Argument(
            metavar="ALIGNMENT", help="A Stockholm file with an SS_cons line; - is standard input."
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT", help="[default: standard output]"),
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
            help="Pseudocounts that expect canonical pairs and few gaps, or 1 for everything.",
        ),
    ] = "rna",
    unknown: options.Unknown = None,
) -> None:
    """Make a grammar for one RNA family, pseudoknots included."""
    from scfgc.learn.family.limits import SMALLEST_TAIL

    if not (tail == 0 or SMALLEST_TAIL <= tail < 1):
        raise typer.BadParameter(
            f"it must be 0, or from {SMALLEST_TAIL} to below 1.", param_hint="--tail"
        )
    check_output(output, [alignment], "the alignment")
    grammar = scfgc.family(
        alignment, tail=tail, prior=prior, unknown=unknown, on_warning=console.warn
    )
    write_grammar(grammar, output)
