"""Files of chemical probing data: one profile, a table of named ones, or a folder of files."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from scfgc.errors import ArgumentError, FormatError, SequenceError
from scfgc.seqio.source import Mistake, shown
from scfgc.seqio.text import open_blocks

# As in RNAstructure, a value at or below this stands for no data.
MISSING_BELOW = -500.0

_NO_DATA = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
_POSITION = re.compile(r"\d{1,9}(\.0*)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)
# What a header may call each column, in order of preference.
_HEADINGS = {
    "name": ("name", "id", "transcript", "rna", "record", "reference", "seqid"),
    "position": ("position", "pos", "index", "nucleotide", "nt", "residue", "i"),
    "letter": ("base", "letter", "sequence", "seq", "nucleotide", "nt", "residue"),
    "value": ("norm_profile", "reactivity", "reactivities", "shape", "dms", "value", "score"),
}
# The files of a folder, in order of preference.
_SUFFIXES = {
    "shape": (".map", ".shape", ".dat", ".tsv", ".csv", ".txt"),
    "dms": (".dms", ".map", ".shape", ".dat", ".tsv", ".csv", ".txt"),
}
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)
_UNFIT_FOR_FILES = re.compile(r'[/\\:*?"<>|]')


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Entry(NamedTuple):
    line: int
    value: float
    letter: str


_Profile = dict[int, _Entry]  # by position, from 1


@dataclass(frozen=True)
class Reactivities:
    """What `read_reactivity` found. `of(record)` gives the values for one sequence."""

    path: str
    _profiles: dict[str, _Profile] = field(default_factory=dict, repr=False)
    _files: dict[str, str] = field(default_factory=dict, repr=False)

    def of(self, record: object, name: str | None = None) -> list[float]:
        """A value for each residue of a record or a sequence, with NaN where there is none.

        A table or a folder is searched for `name`, which defaults to the record's. Raises
        `SequenceError` if it is not there, or if the length or the letters differ.
        """
        name = getattr(record, "name", "") if name is None else name
        sequence = str(getattr(record, "sequence", record))
        if file := self._files.get(name) or self._files.get(_UNFIT_FOR_FILES.sub("_", name)):
            return read_reactivity(file).of(sequence, name)
        profile = self._profiles.get(name) or self._profiles.get("")
        if profile is None:
            known = ", ".join(map(shown, islice(chain(self._profiles, self._files), 3)))
            raise SequenceError(
                f"{self.path} has no reactivities for the name {shown(name)}; its first are {known}"
            )
        return _values(profile, sequence, self.path, name or "the sequence")


def read_reactivity(path: str | os.PathLike[str], kind: str = "shape") -> Reactivities:
    """The reactivities of a .shape, .map or three-column file, a table by name, or a folder.

    A folder's files are named after the records. `kind="dms"` prefers those that end in .dms.
    """
    if kind not in _SUFFIXES:
        raise ArgumentError(f'kind must be "shape" or "dms", not {kind!r}')
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected a file's or a folder's path, not {type(path).__name__}")
    path = os.fspath(path)
    if os.path.isdir(path):
        return Reactivities(path, _files=_files_of(path, _SUFFIXES[kind]))
    name = "<stdin>" if path == "-" else path
    with open_blocks(path, name) as blocks:
        lines = "".join(blocks).split("\n")
    try:
        profiles = _profiles(list(_rows(lines)))
    except Mistake as mistake:
        raise FormatError(f"{name}:{mistake.line}: {mistake.cause}") from None
    if not profiles:
        raise FormatError(
            f"{name} has no reactivities: expected a position and a value on each line"
        )
    return Reactivities(name, profiles)


def _files_of(folder: str, suffixes: tuple[str, ...]) -> dict[str, str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise FormatError(f"cannot read {folder}: {error.strerror}") from None
    parts = [(*os.path.splitext(_COMPRESSED.sub("", name)), name) for name in names]
    files: dict[str, str] = {}
    for wanted in suffixes:
        for stem, suffix, name in parts:
            if suffix.lower() == wanted:
                files.setdefault(stem, os.path.join(folder, name))
    if not files:
        raise FormatError(f"the folder {folder} has no file that ends in {', '.join(suffixes)}")
    return files


def _values(profile: _Profile, sequence: str, path: str, name: str) -> list[float]:
    """A profile that skips positions may also stop early; one that skips none must fit exactly."""
    last, n = max(profile), len(sequence)
    if last > n or len(profile) == last < n:
        advice = f"; if the rest has no data, add position {n} with -999" * (last < n)
        raise SequenceError(f"{path} has {last:,} positions, but {name} has {n:,} residues{advice}")
    values = [math.nan] * n
    for position, (line, value, letter) in profile.items():
        if letter and not _is_same(letter, sequence[position - 1]):
            raise SequenceError(
                f"{path}:{line}: position {position} is {shown(letter)}, "
                f"but in {name} it is {shown(sequence[position - 1])}"
            )
        values[position - 1] = value
    return values


def _is_same(first: str, second: str) -> bool:
    letters = {letter.upper().replace("T", "U") for letter in (first, second)}
    return len(letters) == 1 or "N" in letters


def _rows(lines: Iterable[str]) -> Iterator[_Row]:
    """The cells of each line. Between tabs or semicolons, a number may have a decimal comma."""
    for number, line in enumerate(lines, 1):
        if not line.strip(' \t,;"') or line.lstrip().startswith("#"):
            continue
        if line.startswith(">"):
            yield _Row(number, [">" + (line[1:].split() or [""])[0]])
            continue
        separator = next((mark for mark in "\t;," if mark in line), " ")
        try:
            fields = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # it has a limit on a field's size, which a list of values may pass
            fields = line.replace('"', "").split(separator)
        cells: list[str] = []
        for text in map(str.strip, fields):
            parts = re.split(r"\s*[,;]\s*|\s+", text.strip("[]"))
            if _DECIMAL_COMMA.fullmatch(text):
                parts = [text.replace(",", ".")]
            is_list = len(parts) == 1 or all(_is_value(part) or _is_letter(part) for part in parts)
            cells += parts if is_list else [text]
        yield _Row(number, cells)


def _profiles(rows: list[_Row]) -> dict[str, _Profile]:
    """By name, which is "" for a file that names nothing."""
    start = next((k for k, row in enumerate(rows) if _is_data(row.cells)), len(rows))
    if start > 3 or (rows and start == len(rows)):
        raise Mistake(rows[0].line, f"expected reactivities, not {shown(' '.join(rows[0].cells))}")
    data = [row for row in rows[start:] if not _is_title(row.cells)]
    if not data:
        return {}
    header = rows[start - 1].cells if start and not _is_title(rows[start - 1].cells) else []
    columns = _by_header(header, data[0].cells) or _by_content(data)
    profiles: dict[str, _Profile] = {}
    name = ""
    for index, (line, cells) in enumerate(rows):
        if _is_title(cells):
            name = cells[0][1:]
        elif index < start or cells == header:
            continue
        elif columns is None:
            if cells[0] in profiles:
                raise Mistake(line, f"{shown(cells[0])} has a second row of reactivities")
            profiles[cells[0]] = _whole_row(line, cells[1:])
        else:
            found = {role: cells[at] for role, at in columns.items() if at < len(cells)}
            if len(cells) > max(len(header), len(columns) + 1, len(data[0].cells)):
                raise Mistake(line, f"there are {len(cells)} columns, more than on the first line")
            _add(profiles.setdefault(found.get("name", name), {}), line, found)
    if any(_is_title(row.cells) for row in rows) and len(profiles) == 1:
        return {"": next(iter(profiles.values()))}
    return profiles


def _is_title(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith(">")


def _is_data(cells: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells)) or (len(cells) == 1 and _is_value(cells[0]))


def _is_value(cell: str) -> bool:
    return cell.lower() in _NO_DATA or bool(_NUMBER.fullmatch(cell))


def _is_letter(cell: str) -> bool:
    return len(cell) == 1 and cell.isalpha()


def _by_header(header: list[str], first: list[str]) -> dict[str, int] | None:
    """Each role's column, if the header names at least the position and the value."""
    titles = [cell.lower() for cell in header] if len(header) == len(first) else []
    fits: dict[str, Callable[[str], object]] = {
        "position": _POSITION.fullmatch,
        "letter": _is_letter,
    }
    columns = {}
    for role, headings in _HEADINGS.items():
        for at in (titles.index(heading) for heading in headings if heading in titles):
            if role not in columns and (role not in fits or fits[role](first[at])):
                columns[role] = at
    return columns if {"position", "value"} <= set(columns) else None


def _by_content(rows: list[_Row]) -> dict[str, int] | None:
    """Each role's column; None if each row is a name and all of its values."""
    line, cells = max(rows[:100], key=lambda row: len(row.cells))
    if len(cells) == 1:
        return {"value": 0}
    if len(cells) == 2 and _is_letter(cells[0]):
        return {"letter": 0, "value": 1}
    columns = {}
    if not _is_value(cells[0]):
        if len(cells) > 5 or not _POSITION.fullmatch(cells[1]):
            return None
        columns["name"] = 0
    columns["position"] = len(columns)
    rest = range(len(columns), len(cells))
    letters = [at for at in rest if _is_letter(cells[at])]
    texts = {at: [row.cells[at] for row in rows if at < len(row.cells)] for at in rest}
    numbers = [at for at in rest if at not in letters and any(texts[at])]
    # A second number is the standard error, as in a .map file, unless the first only counts.
    counts = len(numbers) == 2 and _counts_up(texts[numbers[0]])
    if not 1 <= len(numbers) <= 2 or len(letters) > 1 or counts:
        raise Mistake(
            line,
            "expected a position, a reactivity and perhaps a letter; among other columns, "
            "name them 'position' and 'reactivity' in a header",
        )
    return columns | {"value": numbers[0]} | ({"letter": letters[0]} if letters else {})


def _counts_up(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells[:5] if cell.isdecimal() and len(cell) < 10]
    return len(numbers) == 5 and numbers == list(range(numbers[0], numbers[0] + 5))


def _add(profile: _Profile, line: int, cells: dict[str, str]) -> None:
    text, letter = cells.get("position", str(len(profile) + 1)), cells.get("letter", "")
    value = cells.get("value", "")
    if "value" not in cells and not _is_letter(letter):  # the letter may be left out
        letter, value = "", letter
    position = int(float(text)) if _POSITION.fullmatch(text) else 0
    if not position:
        raise Mistake(line, f"expected a position, counted from 1, not {shown(text)}")
    if position in profile:
        raise Mistake(
            line,
            f"position {position} comes twice; for several RNAs, start each line with its name",
        )
    profile[position] = _Entry(line, _value(line, value), letter)


def _whole_row(line: int, cells: list[str]) -> _Profile:
    """Values in order, perhaps after the sequence. Empty cells may pad the row."""
    letters = cells.pop(0) if cells and cells[0].isalpha() and not _is_value(cells[0]) else ""
    while len(cells) > len(letters) and not cells[-1]:
        cells.pop()
    if not cells or len(letters) not in (0, len(cells)):
        raise Mistake(line, f"the row has {len(cells):,} reactivities for its sequence")
    return {
        at + 1: _Entry(line, _value(line, cell), letters[at : at + 1])
        for at, cell in enumerate(cells)
    }


def _value(line: int, cell: str) -> float:
    value = math.nan if cell.lower() in _NO_DATA else float(cell) if _is_value(cell) else math.inf
    if value == math.inf:
        raise Mistake(line, f"{shown(cell)} is not a reactivity; -999 or NaN marks a missing one")
    return math.nan if value <= MISSING_BELOW else value
