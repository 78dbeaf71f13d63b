"""Choosing the columns of sequence, name and structure."""

from __future__ import annotations

from scfgc.seqio.notation import REACTIVITIES
from scfgc.seqio.source import Source, shown
from scfgc.seqio.structures import is_constraint, is_structure, marks_in
from scfgc.seqio.table.cells import cell_at
from scfgc.seqio.table.content import (
    NUMBER,
    SHORT,
    is_missing,
    is_sequence,
    may_be_sequence,
    rank_of,
)


class Chooser:
    """Chooses columns by the user's word, then by heading and content together."""

    def __init__(self, source: Source, line: int, header: list[str], body: list[list[str]]) -> None:
        self._source, self._line, self._header, self._body = source, line, header, body
        self._all = range(max(map(len, [header, *body])))

    def _values(self, column: int) -> list[str]:
        return [cell for cells in self._body if not is_missing(cell := cell_at(cells, column))]

    def _label(self, column: int) -> str:
        heading = cell_at(self._header, column)
        return f"{column + 1} ({shown(heading)})" if heading else str(column + 1)

    def _chosen(self, role: str) -> int | None:
        if (choice := self._source.columns.get(role)) is None:
            return None
        found = [i for i, cell in enumerate(self._header) if cell.lower() == choice.lower()]
        if len(found) == 1:
            return found[0]
        if choice.isdecimal() and len(choice) < 9 and int(choice) - 1 in self._all:
            return int(choice) - 1
        there = ", ".join(map(self._label, self._all[:20]))
        how_many = "several columns" if found else "no column"
        raise self._source.error(
            self._line, f"the table has {how_many} {shown(choice)}; its columns are {there}"
        )

    def headed(self, role: str, among: list[int]) -> list[int]:
        """The columns, of those given or else of all, whose headings name the role most surely."""
        ranks = {i: rank_of(role, cell_at(self._header, i)) for i in among or self._all}
        best = min((rank for rank in ranks.values() if rank is not None), default=-1)
        return [i for i, rank in ranks.items() if rank == best]

    def _one(self, role: str, columns: list[int], flag: str) -> int:
        if len(columns) > 1:
            labels = [self._label(column) for column in columns[:6]]
            message = (
                f"in this table, columns {', '.join(labels[:-1])} and {labels[-1]} could each be "
                f"the {role}. Choose one, as in --column {flag}{columns[-1] + 1}"
            )
            if role == "sequence" and not self._header:
                message += "; or, if each line is one sequence, give --input-format lines"
            raise self._source.error(self._line, message)
        return columns[0]

    def sequence(self) -> int:
        if (chosen := self._chosen("sequence")) is not None:
            return chosen
        residues = self._source.residues
        lengths: dict[int, float] = {}
        found: list[int] = []
        named: list[int] = []
        doubtful: list[int] = []
        for column in self._all:
            values = self._values(column)
            sequences = [value for value in values if is_sequence(residues, value)]
            lengths[column] = sum(map(len, sequences or values)) / max(1, len(sequences or values))
            if values and 2 * len(sequences) >= len(values):
                found.append(column)
            weak = 2 * sum(may_be_sequence(residues, v) for v in values) >= len(values)
            if rank_of("sequence", cell_at(self._header, column)) == 0:
                (named if weak else doubtful).append(column)
        # "seq" may head serial numbers, but only a column of long sequences can show that.
        if not named and all(lengths[column] <= SHORT for column in found):
            named = doubtful
        longest = max((lengths[column] for column in named or found), default=0)
        if longest == 1 and len(self._body) > 2 and residues.molecular:
            cause = f"this table has a row for each residue, as SHAPE data do; {REACTIVITIES}"
            raise self._source.error(self._line, cause)
        if not named and not found:
            cause = "no column of this table holds sequences. Name one with --column"
            raise self._source.error(self._line, cause)
        short = SHORT if residues.nucleic else 2 * SHORT
        found = [i for i in found if lengths[i] > short or 2 * lengths[i] > longest]
        found = [i for i in found if rank_of("name", cell_at(self._header, i)) != 0] or found
        return self._one("sequence", named or found, "")

    def structure(self, sequence: int) -> int | None:
        """With constraints, the column of those if there is one."""
        if (chosen := self._chosen("structure")) is not None:
            return chosen
        if self._source.residues.kind == "words":
            return None
        found = [i for i in self._all if i != sequence and self._holds_marks(i, sequence)]
        if not found:
            return None
        constraints = self.headed("constraint", found) or [
            i for i in found if any(is_constraint(marks_in(cell)) for cell in self._values(i))
        ]
        if self._source.constraints and constraints:
            return self._one("constraint", constraints, "structure=")
        if not (found := [column for column in found if column not in constraints] or constraints):
            return None
        if found == constraints and self._header:
            return None  # its heading says that it is no structure, and it was not asked for
        return self._one("structure", self.headed("structure", found) or found, "structure=")

    def _holds_marks(self, column: int, sequence: int) -> bool:
        heading = cell_at(self._header, column)
        named = 0 in (rank_of("structure", heading), rank_of("constraint", heading))
        for cells in self._body:
            cell = cell_at(cells, column).lstrip("'")
            if is_missing(cell) or NUMBER.fullmatch(cell):
                continue
            marks = marks_in(cell)
            if is_structure(cell) or is_constraint(marks):
                whole = len(marks) == len("".join(cell_at(cells, sequence).split()))
                if named or whole or (len(marks) > SHORT and not marks.strip("(.)")):
                    return True
        return False

    def name(self, sequence: int, taken: list[int | None]) -> int | None:
        if (chosen := self._chosen("name")) is not None:
            return chosen
        free = [i for i in self._all if i not in taken]
        if free and (headed := self.headed("name", free)):
            return next((i for i in headed if self._values(i)), None)
        free = [
            i for i in free if self._values(i) and rank_of("note", cell_at(self._header, i)) is None
        ]
        free = [i for i in free if not self._holds_marks(i, sequence)]
        numeric = [i for i in free if all(NUMBER.fullmatch(v.strip("()")) for v in self._values(i))]
        texts = [i for i in free if i not in numeric and any(map(str.isalnum, self._values(i)[0]))]
        distinct = [i for i in texts if len(set(self._values(i))) == len(self._values(i))]
        whole = [i for i in numeric if i < sequence and self._values(i)[0].rstrip(".").isdigit()]
        return next(iter(distinct or texts or ([] if self._header else whole)), None)
