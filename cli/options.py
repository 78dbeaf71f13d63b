"""The arguments and options that several commands share."""

import math
import re
from typing import Annotated, Literal

import typer

_SIZE = re.compile(r"(\d+(?:\.\d*)?(?:e\d{1,2})?|\.\d+) *(?:([kmgt])(i?b?)|b?)", re.IGNORECASE)


def byte_count(text: str) -> int:
    """Bytes in a size such as `500MB`. GB is 10^9; GiB is 2^30, and so is G, as in batch queues.

    >>> byte_count("1.5 kB"), byte_count("2K")
    (1500, 2048)
    """
    match = _SIZE.fullmatch(text.strip()) if len(text) < 50 else None
    if match:
        number, prefix, suffix = match.groups("")
        base = 1000 if suffix.lower() == "b" else 1024
        count = int(float(number) * base ** ("kmgt".index(prefix.lower()) + 1 if prefix else 0))
        if count > 0:
            return min(count, 1 << 62)
    raise typer.BadParameter(f"{text!r} is not a size such as 500MB or 4G.")


def positive(value: float | None) -> float | None:
    """A callback for an option that must be a finite number above 0."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it must be a number above 0.")
    return value


GrammarName = Annotated[
    str, typer.Argument(metavar="GRAMMAR", help="A grammar file, or the name of a bundled one.")
]
Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="Sequences in any supported format, compressed or not; - is standard input.",
    ),
]
Sequences = Annotated[
    list[str] | None,
    typer.Option("--sequence", "-s", metavar="SEQUENCE", help="A sequence; may be repeated."),
]
InputFormat = Annotated[
    str | None,
    typer.Option(metavar="FORMAT", help="The files' format, if it is not recognised by content."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="COLUMN",
        help="A table's column of sequences, by heading or number; "
        "also name=COLUMN and structure=COLUMN.",
    ),
]
Unknown = Annotated[
    str | None,
    typer.Option(metavar="N", help="Read characters outside the alphabet as this one."),
]
MaxMemory = Annotated[
    int | None,
    typer.Option(
        parser=byte_count,
        metavar="SIZE",
        help="Bound the tables of all threads, as in 500MB or 4G.  [default: most of what is free]",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Threads to use.  [default: every core]"),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
]
Json = Annotated[bool, typer.Option("--json", help="Write JSON Lines.")]
Tagged = Annotated[
    bool, typer.Option("--tagged", help="Read each token as word/TAG, or take a tree's own tags.")
]
Decode = Annotated[
    Literal["cyk", "mea", "centroid"] | None,
    typer.Option(
        case_sensitive=False,
        help="The best parse, the maximum expected accuracy, or the pairs with p > 0.5.  "
        "[default: the grammar's, or cyk]",
    ),
]
Gamma = Annotated[
    float | None,
    typer.Option(
        callback=positive,
        metavar="G",
        help="For mea: higher values give more pairs.  [default: the grammar's, or 1]",
    ),
]
MaxSpan = Annotated[
    int | None,
    typer.Option(
        min=1, max=2**31 - 1, metavar="L", help="Let a pair close at most this many residues."
    ),
]
