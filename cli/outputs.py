"""Writing a grammar where `--output` says, and finding a bad path before the work."""

import os

import typer

import scfgc
from scfgc.cli import console


def check_output(output: str | None, files: list[str], role: str) -> None:
    """Refuse an `output` that cannot be written, or is one of the `files`, which are `role`."""
    for file in files:
        if file != "-" and (not os.path.exists(file) or os.path.isdir(file)):
            raise scfgc.FormatError(f"{file}: there is no such file.")
    if output is None or output == "-":
        return
    if os.path.isdir(output):
        raise scfgc.FormatError(f"cannot write {output}: it is a folder.")
    if os.path.isfile(output) and any(f != "-" and os.path.samefile(f, output) for f in files):
        raise typer.BadParameter(f"{output} is {role}.", param_hint="--output")
    folder = os.path.dirname(os.path.realpath(output))
    if not os.path.exists(output) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise scfgc.FormatError(f"cannot write {output}: its folder is missing or read-only.")


def write_grammar(grammar: "scfgc.Grammar", output: str | None) -> None:
    if output is None or output == "-":
        console.write(grammar.text)
    else:
        with console.showing_warnings():
            grammar.save(output)
