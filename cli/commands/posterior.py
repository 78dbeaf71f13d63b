"""`scfgc posterior`."""

import functools
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.cli.job import Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell


def posterior(
    job: EvidenceJob,
    min_prob: Annotated[
        float, typer.Option(metavar="P", help="Leave out the pairs less probable than this.")
    ] = 1e-4,
    unpaired: Annotated[
        bool,
        typer.Option(
            "--unpaired",
            help="Give each residue's probability of being unpaired: in a table of its own, or "
            "in JSON beside the pairs.",
        ),
    ] = False,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Print the probability of each pair of positions, counted from 0."""
    if not 0 <= min_prob <= 1:
        raise typer.BadParameter("it must be from 0 to 1.", param_hint="--min-prob")
    columns = "name\ti\tunpaired\n" if unpaired else "name\ti\tj\tprobability\n"
    work = job.parser(max_span), job.evidence, min_prob, unpaired, json
    job.print(functools.partial(_posterior, *work), "" if json else columns)


def _posterior(
    parser: "scfgc.Parser",
    evidence: Evidence,
    min_prob: float,
    unpaired: bool,
    json: bool,
    record: Record,
    threads: int,
) -> Output:
    try:
        found = parser.posterior(record.sequence, threads=threads, **evidence.of(record))
    except scfgc.NoParse:
        nothing = dict.fromkeys(["log_prob", "pairs", *["unpaired"] * unpaired])
        text = console.json_line(name=record.name, **nothing) if json else ""
        return Output(text, no_parse.explain(parser, record.sequence) or "no parse.")
    if json:
        more = {"unpaired": found.unpaired.tolist()} if unpaired else {}
        pairs = found.probable_pairs(min_prob)
        return Output(
            console.json_line(name=record.name, log_prob=found.log_prob, pairs=pairs, **more)
        )
    name = cell(record.name)
    if unpaired:
        return Output("".join(f"{name}\t{i}\t{p:.6g}\n" for i, p in enumerate(found.unpaired)))
    pairs = found.probable_pairs(min_prob)
    return Output("".join(f"{name}\t{i}\t{j}\t{p:.6g}\n" for i, j, p in pairs))
