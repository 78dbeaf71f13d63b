"""The options that add what is known of each record: probing data and constraints."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

import scfgc
from scfgc.cli import console
from scfgc.cli.inputs import Reader
from scfgc.cli.job import Job
from scfgc.seqio.records import Record


@dataclass(frozen=True)
class Evidence:
    """Each given reagent's reactivities, and whether records have constraints. False if neither."""

    reagents: "dict[Any, scfgc.Reactivities]"
    constraints: bool

    def __bool__(self) -> bool:
        return bool(self.reagents) or self.constraints

    def reactivities(self, record: Record) -> dict[Any, list[float]]:
        """The record's values, by reagent."""
        return {kind: source.of(record) for kind, source in self.reagents.items()}

    def of(self, record: Record) -> dict[str, Any]:
        """The keywords that give a parser's methods the evidence about one record."""
        known: dict[str, Any] = {"constraint": record.constraint} if self.constraints else {}
        if not self.reagents:
            return known
        each = (
            scfgc.Scores.from_reactivity(values, kind, sequence=record).paired
            for kind, values in self.reactivities(record).items()
        )
        return known | {"scores": scfgc.Scores(paired=sum(each))}


@dataclass(frozen=True)
class EvidenceJob(Job):
    """A `Job` whose command also takes evidence."""

    shape: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="SHAPE reactivities: a .shape, .map or three-column file, or for many records "
            "a table by name or a folder of NAME.shape files.",
        ),
    ] = None
    dms: Annotated[
        str | None, typer.Option(metavar="FILE", help="DMS reactivities, in the same forms.")
    ] = None

    constraints: Annotated[
        bool,
        typer.Option(
            "-C",
            "--constraints",
            help="Read each record's constraint from the line below its sequence: . x | < > ( )",
        ),
    ] = False

    @property
    def reader(self) -> Reader:
        return replace(super().reader, constraints=self.constraints)

    def records(self) -> Iterator[Record]:
        records = super().records()
        return map(_with_warning, records) if self.constraints else records

    @functools.cached_property
    def evidence(self) -> Evidence:
        paths = {"shape": self.shape, "dms": self.dms}
        given = {kind: path for kind, path in paths.items() if path is not None}
        for flag in [f"--{kind}" for kind in given] + ["-C"] * self.constraints:
            if not self.has_input:
                raise typer.BadParameter("it needs sequences.", param_hint=flag)
            if not any(rule.pairs for rule in self.grammar.rules):
                raise scfgc.GrammarError(f"{flag} needs a grammar with base pairs.")
        reagents = {kind: scfgc.read_reactivity(path, kind) for kind, path in given.items()}
        return Evidence(reagents, self.constraints)


def _with_warning(record: Record) -> Record:
    if record.constraint is None:
        console.warn(f"{record.where}: there is no constraint below the sequence, so it is free.")
    return record
