"""What `train` and `refine` share: options, the checks before the work, and the output."""

from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console
from scfgc.cli.outputs import check_output

NOT_CONVERGED = "EM had not converged. Raise --iterations, or train the result further."
LARGEST = 1e100


def _count(value: float) -> float:
    if not 0 <= value <= LARGEST:
        raise typer.BadParameter(f"it must be a number from 0 to {LARGEST:g}.")
    return value


Output = Annotated[
    str, typer.Option("--output", "-o", metavar="OUT", help="The grammar file to write, or -.")
]
Method = Annotated[
    Literal["counts", "em"] | None,
    typer.Option(
        case_sensitive=False,
        help="counts needs known structures, and em ignores them.  "
        "[default: use those that there are]",
    ),
]
Pseudocount = Annotated[
    float, typer.Option(callback=_count, metavar="P", help="Added to each entry that is not 0.")
]
Iterations = Annotated[int, typer.Option(min=1, metavar="N", help="The most passes in one run.")]
Tolerance = Annotated[
    float,
    typer.Option(
        callback=_count, metavar="T", help="End at a gain below T times the log-likelihood."
    ),
]


def check_paths(grammar: "scfgc.Grammar", files: list[str], output: str) -> None:
    """Find a mistake in a path now: before the work, and before an earlier result is replaced."""
    from scfgc.dsl.write.text import check_extension

    check_output(output, files, "training data")
    check_extension(grammar, output)


def left_out(error: scfgc.ScfgError) -> None:
    report = console.warn if isinstance(error, scfgc.NoParse) else console.error
    report(str(error))
