"""The options that add what is known of each record: probing data and constraints."""

import functools
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import scfgc
from scfgc.cli.job import Job
from scfgc.seqio.records import Record


@dataclass(frozen=True)
class Evidence:
    """The reactivities of each reagent that was given. It goes with the work to other threads."""

    reagents: "dict[Any, scfgc.Reactivities]"

    def reactivities(self, record: Record) -> dict[Any, list[float]]:
        """The record's values, by reagent."""
        return {kind: source.of(record) for kind, source in self.reagents.items()}

    def of(self, record: Record) -> dict[str, Any]:
        """The keywords that give a parser's methods the evidence about one record."""
        if not self.reagents:
            return {}
        each = (
            scfgc.Scores.from_reactivity(values, kind, sequence=record).paired
            for kind, values in self.reactivities(record).items()
        )
        return {"scores": scfgc.Scores(paired=sum(each))}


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

    @functools.cached_property
    def evidence(self) -> Evidence:
        paths = {"shape": self.shape, "dms": self.dms}
        given = {kind: path for kind, path in paths.items() if path is not None}
        for kind in given:
            if not self.has_input:
                raise typer.BadParameter("it needs sequences.", param_hint=f"--{kind}")
            if not any(rule.pairs for rule in self.grammar.rules):
                raise scfgc.GrammarError(f"--{kind} needs a grammar with base pairs.")
        return Evidence({kind: scfgc.read_reactivity(path, kind) for kind, path in given.items()})
