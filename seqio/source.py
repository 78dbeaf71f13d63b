"""An open file, as the readers of all formats see it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from scfgc.errors import ArgumentError, FormatError, TooLarge
from scfgc.seqio.brackets import Pair, largest_nested
from scfgc.seqio.records import Bracketed, Record
from scfgc.seqio.residues import Alphabet, Residues
from scfgc.seqio.text import open_fragments

Line = tuple[int, str]
# A reader yields the error of a bad record in its place, and goes on.
Result = Record | FormatError

HEAD_LINES = 1000
HEAD_CHARACTERS = 1 << 20

_ENERGY = re.compile(r"\s*(energy|dg)\s*=\s*\S+(\s+\[initially[^\]]*\])?", re.IGNORECASE)
_NAMING = re.compile(r"(?:#\s*)?(?:name:|filename:|file\s)\s*(\S.*)", re.IGNORECASE)


class Source:
    """Gives a file's lines once, after any number of looks at its head, and counts its records."""

    def __init__(self, name: str, fragments: Iterator[str], residues: Residues) -> None:
        self.name = name
        self.residues = residues
        self.comments = tuple(residues.spare("#;" if residues.molecular else "#"))
        self._rest = fragments
        self._head: list[str] = []
        self._count = 0

    def head(self) -> Iterator[str]:
        """The first lines that are not blank, stripped. It reads no further than is asked for."""
        size = 0
        for index in range(HEAD_LINES):
            if index == len(self._head):
                if size > HEAD_CHARACTERS or (fragment := next(self._rest, None)) is None:
                    return
                self._head.append(fragment)
            size += len(self._head[index])
            if line := self._head[index].strip():
                yield line

    def fragments(self) -> Iterator[str]:
        """The whole text, as `open_fragments` gives it."""
        return chain(self._head, self._rest)

    def lines(self) -> Iterator[Line]:
        """The lines that are not blank, with their numbers and without their newlines."""
        number = 0
        parts: list[str] = []
        for line in self.fragments():
            if line[-1:] != "\n":
                parts.append(line)
                continue
            if parts:
                line = "".join(parts) + line
                parts.clear()
            number += 1
            if not line.isspace():
                yield number, line[:-1]

    def content(self) -> Iterator[Line]:
        """`lines`, less the comments."""
        return (line for line in self.lines() if not line[1].lstrip().startswith(self.comments))

    def next_name(self, title: str) -> tuple[str, str]:
        """Count a record, and split its title into name and description."""
        self._count += 1
        if "=" in title and (energy := _ENERGY.match(title)):
            title = title[energy.end() :]
        words = title.split(None, 1) or [str(self._count)]
        return words[0], words[1].rstrip() if len(words) > 1 else ""

    def record(
        self,
        line: int,
        title: str,
        sequence: str,
        pairs: list[Pair] | None = None,
        knots: list[Pair] | None = None,
        tree: Bracketed | None = None,
    ) -> Result:
        """The next record. By default its knots are all but a largest nested subset."""
        if knots is None:
            try:
                knots = sorted(set(pairs).difference(largest_nested(pairs))) if pairs else []
            except TooLarge as error:
                return self.bad_record(line, title, str(error))
        name, description = self.next_name(title)
        return Record(name, sequence, pairs, knots, description, self.name, line, tree)

    def bad_record(self, line: int, title: str, cause: str) -> FormatError:
        """The error that stands for the next record."""
        return self.error(line, f"record {shown(self.next_name(title)[0])}: {cause}")

    def error(self, line: int, cause: str) -> FormatError:
        return FormatError(f"{self.name}:{line}: {cause}")


class Mistake(Exception):
    """What is wrong with the record being read, and on which line."""

    def __init__(self, line: int, cause: str) -> None:
        self.line = line
        self.cause = cause


@contextmanager
def open_source(
    path: str | os.PathLike[str], alphabet: Alphabet | str | None = None
) -> Iterator[Source]:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ArgumentError(f"expected a file's path, or '-', not {type(path).__name__}")
    path = os.fsdecode(path)
    name = "<stdin>" if path == "-" else path
    residues = Residues.of(alphabet)
    with open_fragments(path, name) as fragments:
        yield Source(name, fragments, residues)


def title_in(line: str) -> str:
    """The title in a header such as `#Name: x` or `Filename: x`, or "" if it has none."""
    match = _NAMING.match(line.strip())
    return match[1] if match else ""


def shown(text: str) -> str:
    """A piece of a file, fit for a message: quoted, escaped and short."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
