"""`scfgc convert`."""

from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.job import read_grammar
from scfgc.cli.outputs import write_grammar
from scfgc.seqio.atomic import atomic_output

# A grammar file's extension says what language it is in.
_MISREAD = {"cnf": (".cfg",), "scfg": (".cfg", ".pcfg", ".gr"), "pcfg": (".cfg", ".scfg", ".gr")}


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
    if (output or "").lower().endswith(_MISREAD[to]):
        raise typer.BadParameter(
            f"a file called {output} would not be read as {to}.", param_hint="--output"
        )
    with console.showing_warnings():
        converted = scfgc.convert(read_grammar(grammar), to)
    if not isinstance(converted, str):
        write_grammar(converted, output)
    elif output is None or output == "-":
        console.write(converted)
    else:
        with atomic_output(output) as stream:
            stream.write(converted)
