"""Which records are trained on, and the count of those that are changed or left out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from scfgc.dsl.diagnostics import counted
from scfgc.errors import NoParse, ScfgError, SequenceError
from scfgc.learn.corpus import OnError
from scfgc.learn.train.expectation import Admitted, Refused

_ERRORS_KEPT = 3


@dataclass
class RecordCounts:
    """What became of the records. `errors` has the reasons for the first few that were skipped."""

    records: int = 0
    bare_records: int = 0
    skipped_records: int = 0
    opened_records: int = 0
    opened_pairs: int = 0
    errors: list[ScfgError] = field(default_factory=list)

    @property
    def opened(self) -> str:
        """A sentence on the pairs that were opened."""
        pairs, records = counted(self.opened_pairs, "pair"), counted(self.opened_records, "record")
        return f"opened {pairs} in {records}, to give structures that the grammar derives."

    @property
    def left_out(self) -> str:
        """A sentence on the records that were skipped, with the first few reasons."""
        reasons = "; ".join([*map(str, self.errors), "..."][: self.skipped_records])
        return f"left out {counted(self.skipped_records, 'record')}: {reasons}"


@dataclass
class Admission:
    """Counts the records that are admitted, and tells `on_error` of the others."""

    on_error: OnError = None
    counts: RecordCounts = field(default_factory=RecordCounts)

    def keep(self, outcomes: Iterable[Admitted | Refused]) -> list[Admitted]:
        kept, counts = [], self.counts
        for outcome in outcomes:
            if isinstance(outcome, Refused):
                self.skip(type(outcome.error)(f"{outcome.where}: {outcome.error}"))
                continue
            kept.append(outcome)
            seen = outcome.observation
            counts.records += 1
            counts.bare_records += seen.pairs is None and seen.tree is None
            counts.opened_records += outcome.opened > 0
            counts.opened_pairs += outcome.opened
        return kept

    def skip(self, error: ScfgError) -> None:
        """Leave a record out. Without `on_error`, only one that has no parse may be."""
        if self.on_error is not None:
            self.on_error(error)
        elif not isinstance(error, NoParse):
            raise error
        self.counts.skipped_records += 1
        if len(self.counts.errors) < _ERRORS_KEPT:
            self.counts.errors.append(error)

    def require_any(self, purpose: str, all_refused: str) -> None:
        """Raise an error if no record was admitted for a `purpose` such as "train on"."""
        if self.counts.records:
            return
        if not self.counts.errors:
            raise SequenceError(f"there are no records to {purpose}.")
        first = self.counts.errors[0]
        raise type(first)(f"{all_refused}. The first is {first}")
