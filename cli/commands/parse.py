"""`scfgc parse`."""

import functools
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.job import Job, Output
from scfgc.infer.tagged import tagged_words
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell


def parse(
    job: Job,
    k: Annotated[
        int, typer.Option("-k", min=1, max=1_000_000, metavar="K", help="How many parses of each.")
    ] = 1,
    tagged: options.Tagged = False,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Print the most probable parse trees of each sequence."""
    header = "" if json else "name\trank\tlog_prob\ttree\n"
    job.print(functools.partial(_parse, job.parser(max_span), k, tagged, json), header)


def _parse(
    parser: "scfgc.Parser", k: int, tagged: bool, json: bool, record: Record, threads: int
) -> Output:
    name, sequence = record.name, tagged_words(record) if tagged else record.sequence
    try:
        parses = parser.parses(sequence, k) if k > 1 else [parser.parse(sequence, threads=threads)]
    except scfgc.NoParse:
        parses = []
    if parses:
        line = _json_line if json else _row
        return Output("".join(line(name, rank, each) for rank, each in enumerate(parses, 1)))
    nothing = console.json_line(name=name, rank=None, log_prob=None, structure=None, tree=None)
    text = nothing if json else f"{cell(name)}\t\t-inf\tno parse\n"
    return Output(text, no_parse.explain(parser, sequence))


def _row(name: str, rank: int, parse: "scfgc.Parse") -> str:
    return f"{cell(name)}\t{rank}\t{parse.log_prob:.6f}\t{cell(parse.tree.brackets())}\n"


def _json_line(name: str, rank: int, parse: "scfgc.Parse") -> str:
    """The tree is spliced in as text, because `json` recurses and a tree can be very deep."""
    head = console.json_line(
        name=name, rank=rank, log_prob=parse.log_prob, structure=parse.structure
    ).removesuffix("}\n")
    return f'{head}, "tree": {parse.tree.to_json()}}}\n'
