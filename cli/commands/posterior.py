"""`scfgc posterior`."""

import functools
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.evidence import Evidence, EvidenceJob
from scfgc.cli.job import Output
from scfgc.infer.tagged import tagged_words
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell


def posterior(
    job: EvidenceJob,
    min_prob: Annotated[
        float, typer.Option(metavar="P", help="Leave out what is less probable than this.")
    ] = 1e-4,
    unpaired: Annotated[
        bool,
        typer.Option(
            "--unpaired",
            help="Give each residue's probability of being unpaired: in a table of its own, or "
            "in JSON beside the pairs.",
        ),
    ] = False,
    tagged: options.Tagged = False,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Print the probability of each pair of positions, or of a sentence's labelled spans.

    Positions count from 0.
    """
    if not 0 <= min_prob <= 1:
        raise typer.BadParameter("it must be from 0 to 1.", param_hint="--min-prob")
    grammar = job.grammar
    sentences = grammar.alphabet.kind == "words" and not any(rule.pairs for rule in grammar.rules)
    if tagged and unpaired:
        raise typer.BadParameter("it does not go with --unpaired.", param_hint="--tagged")
    work = job.parser(max_span), job.evidence, min_prob
    if tagged or (sentences and not unpaired):
        columns = "name\tlabel\tstart\tend\tprobability\n"
        job.print(functools.partial(_constituents, *work, tagged, json), "" if json else columns)
    else:
        columns = "name\ti\tunpaired\n" if unpaired else "name\ti\tj\tprobability\n"
        job.print(functools.partial(_posterior, *work, unpaired, json), "" if json else columns)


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
        reason = no_parse.explain(parser, record.sequence, record.constraint)
        return Output(text, reason or "no parse.")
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


def _constituents(
    parser: "scfgc.Parser",
    evidence: Evidence,
    min_prob: float,
    tagged: bool,
    json: bool,
    record: Record,
    threads: int,
) -> Output:
    sequence = tagged_words(record) if tagged else record.sequence
    try:
        found = parser.posterior(sequence, threads=threads, **evidence.of(record))
    except scfgc.NoParse:
        nothing = dict.fromkeys(["log_prob", "pairs", "constituents"])
        text = console.json_line(name=record.name, **nothing) if json else ""
        return Output(text, no_parse.explain(parser, sequence, record.constraint) or "no parse.")
    nodes = found.constituents(min_prob)
    if json:
        fields = {"pairs": [], "constituents": [node._asdict() for node in nodes]}
        return Output(console.json_line(name=record.name, log_prob=found.log_prob, **fields))
    rows = []
    for label, spans, probability in nodes:
        starts, ends = (",".join(map(str, side)) for side in zip(*spans, strict=True))
        rows.append(f"{cell(record.name)}\t{cell(label)}\t{starts}\t{ends}\t{probability:.6g}\n")
    return Output("".join(rows))
