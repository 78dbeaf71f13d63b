"""An open file, as the readers of all formats see it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from scfgc.errors import ArgumentError, FormatError, TooLarge
from scfgc.seqio.brackets import Pair, largest_nested
from scfgc.seqio.gaps import without_gaps
from scfgc.seqio.notation import objection
from scfgc.seqio.records import Bracketed, Record, plain_record
from scfgc.seqio.residues import Alphabet, Residues
from scfgc.seqio.text import open_blocks

Line = tuple[int, str]
# A reader yields the error of a bad record in its place, and goes on.
Result = Record | FormatError
# A line to split into a name and a description, or those two.
Title = str | tuple[str, str]

HEAD_LINES = 1000
HEAD_CHARACTERS = 1 << 20
# Text of these letters alone needs no closer look.
PLAIN = "ACGTUNacgtun"

# RNAstructure and mfold put the energy before the name.
_ENERGY = re.compile(r"\s*(?i:energy|dg)\s+=\s*[-+]?[\d.]+(?!\S)(\s+\[[Ii]nitially[^\]]*\])?")
_NAMING = re.compile(r"(?:#\s*)?(?:name:|filename:|file\s)\s*(\S.*)", re.IGNORECASE)
_HASHTAG = re.compile(r"#\S*?[^\W_]")
_RUN = re.compile(r"[ACGTU]{15}|[acgtu]{15}")


class Source:
    """Gives a file's lines once, after any number of looks at its head, and counts its records.

    `format` is the one being read, and `chosen` says that the user named it, which settles doubts.
    `columns` are the user's choices for a table, and `constraints` asks for those of records.
    """

    def __init__(self, name: str, blocks: Iterator[str], residues: Residues) -> None:
        self.name = name
        self.residues = residues
        self.comments = tuple(residues.spare("#;" if residues.molecular else "#"))
        if residues.kind == "words":
            self.comments = () if "#" in residues.letters else ("#",)
        self.format = ""
        self.chosen = False
        self.columns: dict[str, str] = {}
        self.constraints = False
        self.count = 0
        self._rest = blocks
        self._head: list[str] = []

    def is_comment(self, line: str) -> bool:
        """In a file of sentences, `#word` is a word."""
        line = line.lstrip()
        if not line.startswith(self.comments):
            return False
        if self.residues.kind != "words":
            return True
        return not (_HASHTAG.match(line) or line.split()[0] in self.residues.letters)

    def head_lines(self, wait: bool = True) -> Iterator[Line]:
        """The first of `lines`, a very long one in parts. It reads no more than is asked for.

        Without `wait` it gives only what has been read, so that a slow pipe is not waited for.
        """
        size = index = count = 0
        number = 1
        while size <= HEAD_CHARACTERS:
            if index == len(self._head):
                if not wait or (block := next(self._rest, None)) is None:
                    return
                self._head.append(block)
            block = self._head[index]
            for offset, line in enumerate(block.split("\n")):
                if line and not line.isspace():
                    yield number + offset, line
                    if (count := count + 1) == HEAD_LINES:
                        return
            number += block.count("\n")
            size += len(block)
            index += 1

    def head(self) -> Iterator[str]:
        """The text of `head_lines`, stripped."""
        return (line.strip() for _, line in self.head_lines())

    def blocks(self) -> Iterator[str]:
        """The whole text, as `open_blocks` gives it."""
        return chain(self._head, self._rest)

    def paragraphs(self) -> Iterator[Line]:
        """Runs of whole lines, each with its first line's number and without its last newline."""
        number = 1
        parts: list[str] = []
        for block in self.blocks():
            parts.append(block)
            if block[-1] == "\n":
                text = "".join(parts)
                parts.clear()
                yield number, text[:-1]
                number += block.count("\n")

    def lines(self) -> Iterator[Line]:
        """The lines that are not blank, with their numbers and without their newlines."""
        return chain.from_iterable(lines_of(*paragraph) for paragraph in self.paragraphs())

    def content(self) -> Iterator[Line]:
        """`lines`, less the comments."""
        return (line for line in self.lines() if not self.is_comment(line[1]))

    def next_name(self, title: Title) -> tuple[str, str]:
        """Count a record, and split its title into name and description."""
        self.count += 1
        if not isinstance(title, str):
            return title[0] or str(self.count), title[1]
        if "=" in title and (energy := _ENERGY.match(title)):
            title = title[energy.end() :]
        words = title.split(None, 1) or [str(self.count)]
        return words[0], words[1].rstrip() if len(words) > 1 else ""

    def plain(self, line: int, title: Title, sequence: str) -> Record:
        """The next record, if it has only a sequence that needs no closer look."""
        name, description = self.next_name(title)
        return plain_record(name, sequence, description, self.name, line)

    def record(
        self,
        line: int,
        title: Title,
        row: str,
        pairs: list[Pair] | None = None,
        knots: list[Pair] | None = None,
        tree: Bracketed | None = None,
        constraint: str | None = None,
    ) -> Result:
        """The next record. By default its knots are all but a largest nested subset.

        A molecule's `row` may have gaps (`-`), which the pairs and the constraint count too.
        """
        aligned = None
        if self.residues.molecular and tree is None and row.strip(PLAIN):
            if cause := self.objection(row, pairs is not None):
                return self.bad_record(line, title, cause)
            if "-" in row:
                pairs = pairs and without_gaps(row, pairs)
                knots = knots and without_gaps(row, knots)
                aligned, row = row, row.replace("-", "")
        if knots is None:
            try:
                knots = sorted(set(pairs).difference(largest_nested(pairs))) if pairs else []
            except TooLarge as error:
                return self.bad_record(line, title, str(error))
        name, description = self.next_name(title)
        return Record(
            name, row, pairs, knots, description, self.name, line, tree, constraint, aligned
        )

    def objection(self, row: str, structured: bool = False) -> str | None:
        """See `notation.objection`. A structure shows that each character is one residue."""
        format = "fasta" if self.format == "dbn" else self.format
        return objection(row, self.residues.nucleic, self.chosen or structured, format)

    def stray(self, number: int, line: str) -> Iterator[FormatError]:
        """An error if a line that belongs to no record has a sequence in it, and else nothing."""
        if self.residues.nucleic and not self.is_comment(line) and _RUN.search(line):
            yield self.error(number, f"{shown(line)} has a sequence, but is part of no record")

    def bad_record(self, line: int, title: Title, cause: str) -> FormatError:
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
    with open_blocks(path, name) as blocks:
        yield Source(name, blocks, residues)


def lines_of(first: int, text: str) -> list[Line]:
    """The lines of a text that are not blank, numbered from `first`."""
    lines = enumerate(text.split("\n"), first)
    return [line for line in lines if line[1] and not line[1].isspace()]


def title_in(line: str) -> str:
    """The title in a header such as `#Name: x` or `Filename: x`, or "" if it has none."""
    match = _NAMING.match(line.strip())
    return match[1] if match else ""


def shown(text: str) -> str:
    """A piece of a file, fit for a message: quoted, escaped and short."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
