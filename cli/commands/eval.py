"""`scfgc eval`."""

import functools
from collections.abc import Callable
from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, inputs, options
from scfgc.cli.job import Job
from scfgc.seqio.write import cell

Knots = Annotated[
    Literal["include", "ignore"],
    typer.Option(case_sensitive=False, help="Whether the known structures keep their pseudoknots."),
]

_COUNTS = ("sequences", "reference", "predicted", "correct")
_FRACTIONS = {
    "pairs": ("sensitivity", "ppv", "f1", "mean_f1"),
    "brackets": ("precision", "recall", "f1", "discontinuous_f1", "exact", "tagging"),
}


def eval(
    job: Job,
    decode: options.Decode = None,
    gamma: options.Gamma = None,
    knots: Knots = "include",
    tagged: Annotated[
        bool, typer.Option("--tagged", help="Parse each tree's words with its own tags.")
    ] = False,
    max_length: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Leave out what has more than N words or residues."),
    ] = None,
    keep_punctuation: Annotated[
        bool, typer.Option("--keep-punctuation", help="Count punctuation in a bracket's span.")
    ] = False,
    per_sequence: Annotated[
        bool, typer.Option("--per-sequence", help="Print a line for each sequence first.")
    ] = False,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Compare predicted structures or trees with the known ones.

    Pairs, or labelled brackets, are pooled over all records. In place of GRAMMAR, give a file of
    trees or the output of `parse` to compare that with the trees in FILE.
    """
    from scfgc.learn.evaluate import Measure, nothing_to_evaluate
    from scfgc.learn.treebank.brackets import Conventions

    table = _Table(per_sequence, json)
    if job.grammar_name == "-" or inputs.holds_trees(job.grammar_name):
        if not job.files or job.files[1:] or job.grammar_name == job.files[0] == "-":
            raise typer.BadParameter("give one file of gold trees.", param_hint="FILE")
        compared = scfgc.compare_trees(
            job.grammar_name,
            job.files[0],
            max_length=max_length,
            keep_punctuation=keep_punctuation,
            on_record=lambda record, accuracy: table.add(record.where, record.name, accuracy),
            on_error=lambda error: console.error(str(error)),
        )
        table.write(None, compared)
        return
    if gamma is not None and (decode or job.grammar.decode) != "mea":
        console.warn("--gamma has no effect without --decode mea.")
    conventions = Conventions(max_length, keep_punctuation)
    measure = Measure(job.parser(max_span), decode, gamma, knots, tagged, conventions)
    total = scfgc.Accuracy()
    for where, (name, accuracy) in job.map(functools.partial(_named, measure)):
        if accuracy is not None:
            total += accuracy
            table.add(where, name, accuracy)
    if not total.sequences:
        raise nothing_to_evaluate(max_length)
    unused = {
        "pairs": {"--tagged": tagged, "--keep-punctuation": keep_punctuation},
        "brackets": {"--decode": decode not in (None, "cyk"), "--knots": knots != "include"},
    }
    for flag, given in unused[total.unit].items():
        if given:
            console.warn(f"{flag} has no effect when {total.unit} are compared.")
    table.write(None, total)


def _named(
    measure: "Callable[[scfgc.Record, int], scfgc.Accuracy | None]",
    record: "scfgc.Record",
    threads: int,
) -> "tuple[str, scfgc.Accuracy | None]":
    return record.name, measure(record, threads)


class _Table:
    """Writes a header before the first line, when it is known what is counted."""

    def __init__(self, per_sequence: bool, json: bool) -> None:
        self._per_sequence, self._json, self._begun = per_sequence, json, False

    def add(self, where: str, name: str, accuracy: "scfgc.Accuracy") -> None:
        if accuracy.unparsed:
            console.warn(f"{where}: no parse, so its {accuracy.unit} count as missed.")
        if self._per_sequence:
            self.write(name, accuracy)

    def write(self, name: str | None, accuracy: "scfgc.Accuracy") -> None:
        """The pooled line is the one without a name."""
        counts = {key: getattr(accuracy, key) for key in _COUNTS}
        fractions = {key: getattr(accuracy, key) for key in _FRACTIONS[accuracy.unit]}
        if self._json:
            line = console.json_line(name=name, **counts, **fractions, unparsed=accuracy.unparsed)
            console.write(line)
            return
        header = "" if self._begun else "\t".join(("name", *counts, *fractions)) + "\n"
        self._begun = True
        cells = ["(all)" if name is None else cell(name), *map(str, counts.values())]
        cells += ("NA" if value is None else f"{value:.4f}" for value in fractions.values())
        console.write(header + "\t".join(cells) + "\n")
