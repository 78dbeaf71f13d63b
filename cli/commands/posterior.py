"""`scfgc posterior`."""

import functools
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.job import Job, Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell


def posterior(
    job: Job,
    min_prob: Annotated[
        float, typer.Option(metavar="P", help="Leave out the pairs less probable than this.")
    ] = 1e-4,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Print the probability of each pair of positions, counted from 0."""
    if not 0 <= min_prob <= 1:
        raise typer.BadParameter("it must be from 0 to 1.", param_hint="--min-prob")
    header = "" if json else "name\ti\tj\tprobability\n"
    job.print(functools.partial(_posterior, job.parser(max_span), min_prob, json), header)


def _posterior(
    parser: "scfgc.Parser", min_prob: float, json: bool, record: Record, threads: int
) -> Output:
    try:
        found = parser.posterior(record.sequence, threads=threads)
    except scfgc.NoParse:
        text = console.json_line(name=record.name, log_prob=None, pairs=None) if json else ""
        return Output(text, no_parse.explain(parser.grammar, record.sequence) or "no parse.")
    pairs = found.probable_pairs(min_prob)
    if json:
        return Output(console.json_line(name=record.name, log_prob=found.log_prob, pairs=pairs))
    name = cell(record.name)
    return Output("".join(f"{name}\t{i}\t{j}\t{p:.6g}\n" for i, j, p in pairs))
