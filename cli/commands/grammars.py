"""`scfgc grammars`."""

from typing import Annotated

import typer

from scfgc.cli import console, options
from scfgc.grammars import description, names, path


def grammars(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The one to print.")] = None,
    json: options.Json = False,
) -> None:
    """List the bundled grammars, or print one."""
    if name is not None:
        file = path(name)
        text = file.read_text(encoding="utf-8")
        line = console.json_line(name=file.stem, description=description(name), text=text)
        console.write(line if json else text)
        return
    width = max(map(len, names())) + 2
    for each in names():
        line = console.json_line(name=each, description=description(each))
        console.write(line if json else f"{each:<{width}}{description(each)}\n")
