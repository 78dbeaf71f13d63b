"""Finding a table's separator, its header, and the columns of name, sequence and structure."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from scfgc.seqio.cells import SEPARATORS, Row, rows_of
from scfgc.seqio.notation import REACTIVITIES
from scfgc.seqio.residues import Residues, nucleotide_share
from scfgc.seqio.source import Source, shown
from scfgc.seqio.structures import is_constraint, is_structure, marks_in

ROLES = ("sequence", "name", "structure")

# For each role, the headings that name it, the surest first. A heading is compared in lower case,
# with one space between its words.
_HEADINGS = {
    "sequence": (
        r"(seq|sequence|sentence)s?( 5( to)? 3)?|sequenz|s[eé]quence|secuencia|sequenza",
        r"(rna|dna|nt|nucleotide) ?seq(uence)?|rna|dna|text|utterance",
        r".*\b(seq|sequence|sentence)s?\b.*|.*(oligo|primer|guide|spacer|peptide|protein|rna|dna)s?",
    ),
    "name": (
        r"(seq(uence)? ?)?(name|id|identifier)s?|nom|nombre|header",
        r".*\b(name|id|identifier)\b.*|accession|label|title",
        r"(gene|transcript|sample|symbol|entry|locus|construct|target|variant|key)\b.*",
    ),
    "structure": (
        r"(secondary |sec |2d )?struct(ure)?s?|ss|dbn|dot ?brackets?|struktur",
        r".*\b(struct(ure)?s?|ss|dbn|dot ?brackets?|fold)\b.*",
    ),
    "constraint": (r"constraints?", r".*\bconstraints?\b.*"),
    "description": (r"desc(ription)?",),
    "note": (r"(note|comment|remark)s?|date|strand|type|class|family|organism|species",),
}
_ROWS_TRIED = 200
_MISSING = re.compile(r"(?i:|na|n/a|#n/a|nan|null|none|n\.a\.|n\.d\.|\?|-)")
_NUMBER = re.compile(r"[-+\u2212]?[\d.,\s]*\d([eE][-+]?\d+)?%?")
_BREAK = re.compile(r"[\t,;|\"]")
_IUPAC = re.compile(r"[ACGTURYSWKMBDHVNX.\s-]+|[acgturyswkmbdhvnx.\s-]+")
_SHORT = 6  # A name, an allele or a codon may look like a sequence that is no longer than this.


@dataclass(frozen=True)
class Layout:
    """The data start on line `first`, and most rows have `width` cells. Columns count from 0."""

    separator: str
    header: list[str]
    first: int
    width: int
    sequence: int
    name: int | None
    structure: int | None
    description: int | None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says so. NA would pass for two residues."""
    return len(cell) < 5 and bool(_MISSING.fullmatch(cell))


def is_sequence(residues: Residues, cell: str) -> bool:
    """Whether a cell is surely a sequence."""
    if residues.molecular:
        cell = cell[:1000]
        if _BREAK.search(cell) or is_missing(cell):
            return False
        if cell[0].isalpha() and " " in cell and _NUMBER.fullmatch(cell.split()[-1]):
            return False
        words = [word for word in cell.split() if any(map(str.isalpha, word))]
        if len(words) > 1 and len(words[0]) != 10 and not all(map(residues.resembles, words)):
            return False
    return residues.resembles(cell)


def may_be_sequence(residues: Residues, cell: str) -> bool:
    """Whether a cell in a column of sequences can be left for the grammar's alphabet to judge."""
    if not residues.molecular or is_sequence(residues, cell):
        return bool(cell)
    if is_missing(cell) or _BREAK.search(cell) or _NUMBER.fullmatch(cell):
        return False
    if residues.kind == "protein":
        return cell.isalpha() and not cell.istitle()
    if cell.istitle() and len(cell) < 12:
        return False
    return bool(_IUPAC.fullmatch(cell)) or (nucleotide_share(cell) >= 0.5 and " " not in cell)


def is_note(cells: list[str], residues: Residues) -> bool:
    """Whether a row is a comment. `#1` may be a name, and `#name` the start of a header."""
    if cells[0][:1] != "#" or "#" in residues.letters:
        return False
    if cells[0][1:2].isspace() or not cells[0].strip("#"):
        return True
    return not any(is_sequence(residues, cell) for cell in cells[1:])


def _rank(role: str, heading: str) -> int | None:
    """How surely a heading names a role, 0 being the surest."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).lower()
    words = " ".join(re.findall(r"[^\W_]+", spaced))
    patterns = enumerate(_HEADINGS[role])
    return next((rank for rank, pattern in patterns if re.fullmatch(pattern, words)), None)


def _is_header(residues: Residues, cells: list[str]) -> bool:
    """Whether a row has a heading that is sure, and is not a record with a name such as `seq`."""
    sure = sum(any(_rank(role, cell) == 0 for role in ROLES) for cell in cells if len(cell) < 30)
    if not sure:
        return False
    lengths = [len(cell) for cell in cells if is_sequence(residues, cell) and cell.lower() != "tag"]
    if residues.kind in ("protein", "words"):
        return sure > 1 or any(_rank("sequence", cell) == 0 for cell in cells[1:] or cells)
    return max(lengths, default=0) <= (_SHORT if sure > 1 else 0)


def has_header(source: Source) -> bool:
    """Whether the head of a file has a row that names a column of sequences."""
    residues = source.residues
    separators = residues.spare("\t;,") + " " * residues.molecular
    if residues.kind == "words":
        separators = "\t;,"
    lines = list(islice(source.head_lines(), 20))
    for separator in separators:
        for _, cells in rows_of(lines, separator):
            named = [cell for cell in cells if _rank("sequence", cell) == 0]
            if not named or not _is_header(residues, cells) or named[0] in residues.letters:
                continue
            prose = separator == " " or not residues.molecular
            others = [cell for cell in cells if cell not in named]
            if not prose or any(_rank(role, c) in (0, 1) for role in ROLES for c in others):
                return not (is_note(cells, residues) and separator == " ")
    return False


def separated(source: Source) -> tuple[str, list[Row]]:
    """The separator that gives most rows a sequence beside other cells, and the first rows."""
    residues = source.residues
    lines = list(islice(source.head_lines(), _ROWS_TRIED))
    if lines and (stated := re.fullmatch(r'\s*"?sep=([\t;,| ])"?[\t;, ]*', lines[0][1])):
        return stated[1], list(rows_of(lines[1:], stated[1]))
    separators: tuple[str, ...] = SEPARATORS[:3] if residues.kind == "words" else SEPARATORS
    if residues.kind == "characters":
        separators = tuple(s for s in separators if s[0] not in residues.letters)
    best: tuple[int, str, list[Row]] = (0, ",", list(rows_of(lines, ",")))
    for separator in separators:
        if not any(separator[0] in line or separator[0] == " " for _, line in lines):
            continue
        rows = list(rows_of(lines, separator))
        score = sum(_score(residues, cells) for _, cells in rows)
        if score > best[0]:
            best = score, separator, rows
    # Blocks of ten below a heading are not columns.
    header = next((cells for _, cells in best[2] if _is_header(residues, cells)), None)
    alone = best[1] == " " and header is not None and len(header) == 1
    return (",", list(rows_of(lines, ","))) if alone else best[1:]


def _score(residues: Residues, cells: list[str]) -> int:
    if len(cells) < 2:
        return 0
    if not _is_header(residues, cells) and not any(is_sequence(residues, cell) for cell in cells):
        return 0
    return min(2, sum(map(bool, cells)))


def has_rows(source: Source) -> bool:
    """Whether the head of a file has sequences beside other cells, or in quotes."""
    return any(
        is_sequence(source.residues, cell) and len(cell) > 1
        for _, cells in separated(source)[1]
        if not is_note(cells, source.residues)
        for cell in cells
    )


def find_layout(source: Source) -> Layout:
    """The layout of a table, from its head and the user's choices. Doubt raises `FormatError`."""
    residues = source.residues
    separator, rows = separated(source)
    line, header, data = _divided(source, rows)
    body = [cells for _, cells in data if not is_note(cells, residues) and cells != header]
    widths = Counter(len(cells) for cells in body if any(is_sequence(residues, c) for c in cells))
    width = widths.most_common(1)[0][0] if widths else max(map(len, [header, *body]))
    if header and width == len(header) + 1 and all(cells[-1] for cells in body):
        header = _with_row_names(residues, header, body)
    if separator in (" ", "  ") and header and len(header) != width and body:
        header = []  # headings with spaces in them cannot be matched to columns
    columns = _Columns(source, line, header, body)
    sequence = columns.sequence()
    structure = columns.structure(sequence)
    description = columns.headed("description", [])
    name = columns.name(sequence, [sequence, structure, *description])
    first = data[0][0] if data else line + 1
    return Layout(
        separator, header, first, width, sequence, name, structure, next(iter(description), None)
    )


def _with_row_names(residues: Residues, header: list[str], body: list[list[str]]) -> list[str]:
    """R writes no heading for its column of row names."""
    at = next((i for i, cell in enumerate(header) if _rank("sequence", cell) == 0), None)
    row = next(cells for cells in body if len(cells) == len(header) + 1)
    return ["", *header] if at is None or is_sequence(residues, row[at + 1]) else header


def _divided(source: Source, rows: list[Row]) -> tuple[int, list[str], list[Row]]:
    """The header's line, its cells, and the rows below it. What is above it is a title."""
    residues = source.residues
    chosen = {value.lower() for value in source.columns.values() if not value.isdigit()}

    def is_data(cells: list[str]) -> bool:
        found = [len(cell) for cell in cells if is_sequence(residues, cell)]
        return bool(found) and not is_note(cells, residues) and not names(cells)

    def names(cells: list[str]) -> bool:
        return _is_header(residues, cells) or any(cell.lower() in chosen for cell in cells)

    # The first row that has a sequence where most rows have theirs.
    places = Counter(
        max(found)[1]
        for _, cells in rows
        if is_data(cells)
        and (found := [(len(c), i) for i, c in enumerate(cells) if is_sequence(residues, c)])
    )
    at = places.most_common(1)[0][0] if places else 0
    start = next(
        (
            index
            for index, (_, cells) in enumerate(rows)
            if is_data(cells) and is_sequence(residues, _cell(cells, at))
        ),
        len(rows),
    )
    if not residues.molecular:
        start = next((i + 1 for i, (_, cells) in enumerate(rows[:20]) if names(cells)), 0)
    width = len(rows[start][1]) if start < len(rows) else 1
    for index in range(start - 1, -1, -1):
        number, cells = rows[index]
        if names(cells) and (len(cells) >= width - 1 or not is_note(cells, residues)):
            below = rows[index + 1 :]
            return number, [cells[0].lstrip("# ") or cells[0], *cells[1:]], below
    # With no heading that is known, the header is the last row that is not data.
    model = _cell(rows[start][1], at) if start < len(rows) else ""
    while start and _is_like(residues, _cell(rows[start - 1][1], at), model):
        start -= 1
    above = [row for row in rows[:start] if not is_note(row[1], residues)]
    if above and _cell(above[-1][1], at) and model:
        return *above[-1], rows[start:]
    data = rows[start:] if model else rows
    return (data[0][0] if data else 1), [], data


def _is_like(residues: Residues, cell: str, model: str) -> bool:
    """Whether a doubtful cell above the sequence `model` is data, and not a heading."""
    if is_missing(cell):
        return bool(cell)
    if _rank("sequence", cell) is not None and len(cell) < 12:
        return False
    same_case = cell.isupper() == model.isupper() and (cell.isupper() or len(cell) > 8)
    return may_be_sequence(residues, cell) and (same_case or len(cell) >= 12)


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


class _Columns:
    """Chooses columns by the user's word, then by heading and content together."""

    def __init__(self, source: Source, line: int, header: list[str], body: list[list[str]]) -> None:
        self._source, self._line, self._header, self._body = source, line, header, body
        self._all = range(max(map(len, [header, *body])))

    def _values(self, column: int) -> list[str]:
        return [cell for cells in self._body if not is_missing(cell := _cell(cells, column))]

    def _label(self, column: int) -> str:
        heading = _cell(self._header, column)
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
        ranks = {i: _rank(role, _cell(self._header, i)) for i in among or self._all}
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
        found, named = [], []
        for column in self._all:
            values = self._values(column)
            sequences = [value for value in values if is_sequence(residues, value)]
            lengths[column] = sum(map(len, sequences or values)) / max(1, len(sequences or values))
            if values and 2 * len(sequences) >= len(values):
                found.append(column)
            weak = 2 * sum(may_be_sequence(residues, v) for v in values) >= len(values)
            if _rank("sequence", _cell(self._header, column)) == 0 and (weak or not self._body):
                named.append(column)
        longest = max((lengths[column] for column in named or found), default=0)
        if longest == 1 and len(self._body) > 2 and residues.molecular:
            cause = f"this table has a row for each residue, as SHAPE data do; {REACTIVITIES}"
            raise self._source.error(self._line, cause)
        if not named and not found:
            cause = "no column of this table holds sequences. Name one with --column"
            raise self._source.error(self._line, cause)
        short = _SHORT if residues.nucleic else 2 * _SHORT
        found = [i for i in found if lengths[i] > short or 2 * lengths[i] > longest]
        found = [i for i in found if _rank("name", _cell(self._header, i)) != 0] or found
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
        heading = _cell(self._header, column)
        named = 0 in (_rank("structure", heading), _rank("constraint", heading))
        for cells in self._body:
            cell = _cell(cells, column).lstrip("'")
            if is_missing(cell) or _NUMBER.fullmatch(cell):
                continue
            marks = marks_in(cell)
            if is_structure(cell) or is_constraint(marks):
                whole = len(marks) == len("".join(_cell(cells, sequence).split()))
                if named or whole or (len(marks) > _SHORT and not marks.strip("(.)")):
                    return True
        return False

    def name(self, sequence: int, taken: list[int | None]) -> int | None:
        if (chosen := self._chosen("name")) is not None:
            return chosen
        free = [i for i in self._all if i not in taken]
        if free and (headed := self.headed("name", free)):
            return next((i for i in headed if self._values(i)), None)
        free = [
            i for i in free if self._values(i) and _rank("note", _cell(self._header, i)) is None
        ]
        free = [i for i in free if not self._holds_marks(i, sequence)]
        numeric = [
            i for i in free if all(_NUMBER.fullmatch(v.strip("()")) for v in self._values(i))
        ]
        texts = [i for i in free if i not in numeric and any(map(str.isalnum, self._values(i)[0]))]
        distinct = [i for i in texts if len(set(self._values(i))) == len(self._values(i))]
        whole = [i for i in numeric if i < sequence and self._values(i)[0].rstrip(".").isdigit()]
        return next(iter(distinct or texts or ([] if self._header else whole)), None)
