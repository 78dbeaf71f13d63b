"""`scfgc plot`."""

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.job import Job
from scfgc.seqio.records import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal["arcs", "dots", "tree", "lengths"]


def plot(
    job: Job,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="An .svg, .png or .pdf file.")
    ],
    kind: Annotated[
        Kind | None,
        typer.Option(
            case_sensitive=False,
            help="Pairs against any known ones, pair probabilities, the best tree, or weights "
            "against length, which takes no sequences.  [default: arcs, or tree if no rule pairs]",
        ),
    ] = None,
    decode: options.Decode = None,
    gamma: options.Gamma = None,
    max_span: options.MaxSpan = None,
) -> None:
    """Draw a picture for each sequence.

    A PDF gets a page for each. Otherwise the second goes to OUT-2.svg, and so on.
    """
    from scfgc.draw.figure import check_output, save, save_pages

    format = check_output(output)
    if kind == "lengths":
        save(_weights_by_length(job.grammar), output)
        return
    kind = kind or ("arcs" if any(rule.pairs for rule in job.grammar.rules) else "tree")
    how = {"decode": decode, "gamma": gamma}
    drawings = (d for _, d in job.map(functools.partial(_drawing, job.parser(max_span), kind, how)))
    figures = (draw() for draw in drawings)
    first = next(figures, None)
    if first is None:
        raise scfgc.ScfgError(f"there is nothing to draw, so {output} was not written.")
    if format == "pdf":
        save_pages(itertools.chain([first], figures), output)
        return
    save(first, output)
    for figure, path in zip(figures, _further_paths(Path(output)), strict=False):
        save(figure, path)
        console.note(f"also wrote {path}")


def _further_paths(first: Path) -> Iterator[Path]:
    return (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))


def _drawing(
    parser: "scfgc.Parser", kind: Kind, how: dict[str, Any], record: Record, threads: int
) -> "functools.partial[Figure]":
    """The parsing is done here, on any thread. Matplotlib is left to the main one."""
    from scfgc.draw.arcs import arc_diagram
    from scfgc.draw.dots import dot_plot

    name, sequence = record.name, record.sequence
    letters = sequence.split() if parser.grammar.alphabet.kind == "words" else sequence
    try:
        if kind == "tree":
            return functools.partial(parser.parse(sequence, threads=threads).tree.figure, name)
        pairs = parser.folded(sequence, threads=threads, **how).pairs
        if kind == "arcs":
            return functools.partial(arc_diagram, letters, pairs, record.pairs, name)
        return functools.partial(dot_plot, letters, parser.posterior(sequence).pairs, pairs, name)
    except scfgc.NoParse:
        raise scfgc.NoParse(no_parse.explain(parser.grammar, sequence) or "no parse.") from None


def _weights_by_length(grammar: "scfgc.Grammar") -> "Figure":
    from scfgc.draw.lengths import length_plot
    from scfgc.dsl.analysis.lengths import feasible

    if not grammar.length_dependent:
        raise scfgc.GrammarError(
            f"{grammar.source.name} has no `lengths` line, so its weights do not depend on length."
        )
    weights: dict[str, dict[str, list[float | None]]] = {}
    for number, (rule, possible) in enumerate(
        zip(grammar.rules, feasible(grammar), strict=True), 1
    ):
        rules = weights.setdefault(rule.symbol, {})
        label = f"{rule.text} (rule {number})" if rule.text in rules else rule.text
        rules[label] = [w if ok else None for w, ok in zip(rule.weights, possible, strict=True)]
    intervals = [(interval.low, interval.high) for interval in grammar.intervals]
    return length_plot(intervals, weights, Path(grammar.source.name).stem)
