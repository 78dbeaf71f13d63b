"""`scfgc convert`."""

from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.job import read_grammar
from scfgc.seqio.atomic import atomic_output


def convert(
    grammar: options.GrammarName,
    to: Annotated[
        Literal["cnf", "scfg", "pcfg"],
        typer.Option(case_sensitive=False, help="Chomsky normal form, this language, or NLTK's."),
    ],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT", help="[default: standard output]"),
    ] = None,
) -> None:
    """Write a grammar in another form."""
    converted = scfgc.convert(read_grammar(grammar), to)
    text = converted if isinstance(converted, str) else converted.text
    if output is None or output == "-":
        console.write(text)
        return
    with atomic_output(output) as stream:
        stream.write(text)
