"""`scfgc eval`."""

import functools
from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.cli.job import Job
from scfgc.seqio.write import cell

Knots = Annotated[
    Literal["include", "ignore"],
    typer.Option(case_sensitive=False, help="Whether the known structures keep their pseudoknots."),
]

_COUNTS = ("sequences", "reference", "predicted", "correct")
_FRACTIONS = ("sensitivity", "ppv", "f1", "mean_f1")


def eval(
    job: Job,
    decode: options.Decode = None,
    gamma: options.Gamma = None,
    knots: Knots = "include",
    per_sequence: Annotated[
        bool, typer.Option("--per-sequence", help="Print a line for each sequence first.")
    ] = False,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Compare predicted structures with the known ones, pooled over all pairs."""
    from scfgc.learn.evaluate import accuracy_of

    if gamma is not None and (decode or job.grammar.decode) != "mea":
        console.warn("--gamma has no effect without --decode mea.")
    measure = functools.partial(accuracy_of, job.parser(max_span), decode, gamma, knots)
    header = "" if json else "\t".join(("name", *_COUNTS, *_FRACTIONS)) + "\n"
    total = scfgc.Accuracy()
    for where, (name, accuracy) in job.map(functools.partial(_named, measure)):
        total += accuracy
        if accuracy.unparsed:
            console.warn(f"{where}: no parse, so its pairs count as missed.")
        if per_sequence:
            console.write(header + _line(name, accuracy, json))
            header = ""
    if not total.sequences:
        raise scfgc.SequenceError("there are no records with a structure to evaluate against.")
    console.write(header + _line(None, total, json))


def _named(
    measure: "functools.partial[scfgc.Accuracy]", record: "scfgc.Record", threads: int
) -> "tuple[str, scfgc.Accuracy]":
    return record.name, measure(record, threads)


def _line(name: str | None, accuracy: "scfgc.Accuracy", json: bool) -> str:
    """The pooled line is the one without a name."""
    values = {key: getattr(accuracy, key) for key in (*_COUNTS, *_FRACTIONS)}
    if json:
        return console.json_line(name=name, **values, unparsed=accuracy.unparsed)
    fractions = ("NA" if values[key] is None else f"{values[key]:.4f}" for key in _FRACTIONS)
    counts = (str(values[key]) for key in _COUNTS)
    return "\t".join(("(all)" if name is None else cell(name), *counts, *fractions)) + "\n"
