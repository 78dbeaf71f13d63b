"""The table of commands, and how a run ends."""

import dataclasses
import importlib
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import scfgc
from scfgc.cli import console

# Command NAME is the function NAME in commands/NAME.py. Only the one that runs is imported.
COMMANDS = (
    "build",
    "check",
    "grammars",
    "fold",
    "score",
    "parse",
    "posterior",
    "surprisal",
    "sample",
    "train",
    "induce",
    "eval",
    "consensus",
    "family",
    "align",
    "scan",
    "refine",
    "convert",
    "plot",
)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        command = getattr(importlib.import_module(f"scfgc.cli.commands.{name}"), name)
        summary = (inspect.getdoc(command) or "").partition("\n")[0]
        app.command(name, short_help=summary)(_with_option_groups(command))
    console.begin()
    try:
        app(list(arguments), prog_name="scfgc")
    except SystemExit as stop:
        if stop.code:
            return int(stop.code)
    except console.OutputClosed:
        pass
    except scfgc.ScfgError as error:
        console.error(str(error))
    except MemoryError:
        console.error("out of memory. Use shorter sequences or fewer --threads.")
    except OSError as error:
        console.error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        console.flush()
    return 1 if console.failed() else 0


def _print_version(wanted: bool) -> None:
    if wanted:
        console.write(f"scfgc {scfgc.__version__}\n")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compile stochastic grammars into fast parsers, and run them.

    Try: scfgc fold g6 -s GGGGAAAACCCC
    """


def _with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with each parameter that is a dataclass replaced by that class's fields."""
    groups: dict[str, Any] = {}
    own: list[inspect.Parameter] = []
    shared: list[inspect.Parameter] = []
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[parameter.name] = parameter.annotation
            shared += inspect.signature(parameter.annotation, eval_str=True).parameters.values()
        else:
            own.append(parameter)

    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
        command(**values)

    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *shared)]
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    call.__doc__ = command.__doc__
    return call
