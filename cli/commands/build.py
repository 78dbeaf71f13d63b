"""`scfgc build`."""

from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.job import read_grammar


def build(
    grammar: options.GrammarName,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = ".",
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The module's name.  [default: the file's]"),
    ] = None,
    portable: Annotated[
        bool, typer.Option("--portable", help="Build for any CPU of this architecture.")
    ] = False,
) -> None:
    """Write an importable Python module, which needs no compiler and no grammar file."""
    checked = read_grammar(grammar)
    with console.Progress("compiling", counted=False):
        module = scfgc.build(checked, output, name=name, portable=portable)
    console.write(f"{module}\n")
