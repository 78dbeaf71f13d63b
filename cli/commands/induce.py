"""`scfgc induce`."""

from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, inputs, options
from scfgc.cli.outputs import check_output, write_grammar
from scfgc.dsl.diagnostics import counted
from scfgc.dsl.grammar import Alphabet
from scfgc.dsl.limits import MAX_DIMENSION


def induce(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="TREES",
            help="Bracketed trees or NEGRA export, compressed or not; - is standard input.",
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT", help="[default: standard output]"),
    ] = None,
    horizontal: Annotated[
        int,
        typer.Option(
            min=0, metavar="H", help="How many siblings a part of a rule knows; 999 for all."
        ),
    ] = 1,
    vertical: Annotated[
        int,
        typer.Option(
            min=0, metavar="V", help="1 keeps labels alone, 2 adds the parent's, and so on."
        ),
    ] = 2,
    rare: Annotated[
        int,
        typer.Option(
            min=0,
            metavar="N",
            help="Words seen at most N times train the classes of unknown words. 0 turns off the "
            "classes, smoothing and splits, which leaves relative frequencies.",
        ),
    ] = 2,
    smooth: Annotated[
        bool,
        typer.Option(help="Lend words the tags of their class, and give every sentence some tree."),
    ] = True,
    split: Annotated[
        bool, typer.Option(help="Tell apart kinds of phrases and tags, if V is above 1.")
    ] = True,
    max_dimension: Annotated[
        int,
        typer.Option(
            min=1,
            max=MAX_DIMENSION,
            metavar="D",
            help="Leave out trees that need a nonterminal in more than D pieces.",
        ),
    ] = 2,
    input_format: options.InputFormat = None,
) -> None:
    """Make a grammar from a treebank."""
    check_output(output, files, "the treebank")
    grammar = scfgc.induce(
        inputs.Reader(Alphabet("words", ()), input_format).records(files),
        horizontal=horizontal,
        vertical=vertical,
        rare=rare,
        smooth=smooth,
        split=split,
        max_dimension=max_dimension,
        on_error=lambda error: console.error(str(error)),
        on_warning=console.warn,
    )
    write_grammar(grammar, output)
    rules, words = len(grammar.rules), len(grammar.alphabet.letters)
    console.note(f"the grammar has {counted(rules, 'rule')} and {counted(words, 'word')}.")
