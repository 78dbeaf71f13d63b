"""`scfgc surprisal`."""

import functools
import math

import scfgc
from scfgc.cli import console, no_parse, options
from scfgc.cli.job import Job, Output
from scfgc.seqio.records import Record
from scfgc.seqio.write import cell

_END = "</s>"


def surprisal(job: Job, json: options.Json = False) -> None:
    """Print each word's surprisal in bits, given the words before it."""
    parser = job.parser()
    parser.prefix_log_probs("")  # A grammar that has none is refused before any input is read.
    header = "" if json else "name\tposition\tword\tsurprisal\n"
    job.print(functools.partial(_surprisal, parser, json), header)


def _surprisal(parser: "scfgc.Parser", json: bool, record: Record, threads: int) -> Output:
    name, sequence = record.name, record.sequence
    words = sequence.split() if parser.grammar.alphabet.kind == "words" else list(sequence)
    bits = parser.surprisal(sequence).tolist()
    warning = None if math.isfinite(bits[-1]) else no_parse.explain(parser, sequence) or "no parse."
    if json:
        *each, end = (value if math.isfinite(value) else None for value in bits)
        return Output(console.json_line(name=name, words=words, surprisal=each, end=end), warning)
    rows = (
        f"{cell(name)}\t{position}\t{cell(word)}\t{'.' if math.isnan(value) else f'{value:.6f}'}\n"
        for position, (word, value) in enumerate(zip([*words, _END], bits, strict=True), 1)
    )
    return Output("".join(rows), warning)
