"""FASTA: whole records, or pieces of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

from scfgc.seqio.brackets import BracketError, from_brackets
from scfgc.seqio.lines import above_titles, untitled
from scfgc.seqio.source import PLAIN, Line, Result, Source, lines_of, shown
from scfgc.seqio.structures import BRACKETS, could_constrain, is_structure, structured

_SCORED = re.compile(r"(\S*) \( *-?\d+\.\d\d\)")
_ENDS_IN_SEQUENCE = re.compile(r"\S[\s,;]+[ACGTUNacgtun]{10,}\s*$")


def sections(source: Source) -> Iterator[tuple[int, bool, str]]:
    """The text, cut before each line that starts with `>`.

    Each part has its first line's number, and whether it began with `>`, which is left out.
    """
    start = 0
    held: list[str] = []
    for number, paragraph in source.paragraphs():
        above, *titled = f"\n{paragraph}".split("\n>")
        if above and held:
            held.append(above)
        elif above:
            yield number, False, above[1:]
        if titled:
            if held:
                yield start, True, "".join(held)
            start = number + above.count("\n")
            held = [titled.pop()]
            for text in titled:
                yield start, True, text
                start += text.count("\n") + 1
    if held:
        yield start, True, "".join(held)


def plain_section(source: Source, start: int, text: str) -> Result | None:
    """The record of a titled section, if it is only nucleotides, as most are."""
    title, _, body = text.partition("\n")
    sequence = body.replace("\n", "")
    return source.plain(start, title, sequence) if sequence and not sequence.strip(PLAIN) else None


def titled_lines(source: Source) -> Iterator[Result | tuple[int, str, list[Line]]]:
    """The line, title and other lines of each record; or the record itself, if it is plain."""
    quick = source.residues.molecular
    start, title = 0, ""
    lines: list[Line] = []
    for first, titled, text in sections(source):
        if titled and start:
            yield start, title, lines
            start = 0
        if titled and quick and (record := plain_section(source, first, text)):
            yield record
            continue
        for number, line in lines_of(first, ">" * titled + text):
            if line.lstrip().startswith(">"):
                if start:
                    yield start, title, lines
                start, title, lines = number, line.lstrip()[1:], []
            elif source.is_comment(line):
                continue
            elif start:
                lines.append((number, line))
            else:
                yield from above_titles(source, number, line)
    if start:
        yield start, title, lines


def read_fasta(source: Source) -> Iterator[Result]:
    """FASTA in which every line below a title is sequence, but for what `_record` sets apart."""
    for found in titled_lines(source):
        yield _record(source, *found) if isinstance(found, tuple) else found


def _record(source: Source, start: int, title: str, lines: list[Line]) -> Result:
    """Where dots and brackets could be residues, a structure is known by its score and length."""
    residues = source.residues
    texts = [text for _, text in lines]
    if source.constraints and len(lines) > 1 and could_constrain(marks := texts[-1].strip()):
        if residues.kind != "words":
            return structured(source, start, title, texts[:-1], [(lines[-1][0], marks)])
        return source.record(start, title, residues.row(texts[:-1]), constraint=marks)
    if lines and not residues.molecular and (scored := _SCORED.fullmatch(texts[-1].rstrip())):
        sequence = residues.row(texts[:-1])
        if len(scored[1]) == len(sequence.split() if residues.kind == "words" else sequence):
            with suppress(BracketError):
                return source.record(start, title, sequence, from_brackets(scored[1]))
    return bare_record(source, start, title, texts)


def bare_record(source: Source, start: int, title: str, lines: list[str]) -> Result:
    """A record that has a title and no structure."""
    residues = source.residues
    if not source.chosen and residues.nucleic and not lines and _ENDS_IN_SEQUENCE.search(title):
        cause = (
            "its sequence seems to be on the line of its title. Move it to the next line, or give "
            "--input-format table; or, if the record is empty, --input-format fasta"
        )
        return source.bad_record(start, title, cause)
    return source.record(start, title, residues.row(lines))


def stream_fasta(source: Source, titles: bool) -> Iterator[tuple[str, Iterator[str]]]:
    """Each record's name and the parts of its row, holding no whole line.

    Without `titles`, each line is a record.
    """
    for (start, name), lines in groupby(_keyed_lines(source, titles), key=lambda line: line[0]):
        yield name, _checked(source, start, name, source.residues.parts(t for _, t in lines if t))


def _checked(source: Source, start: int, name: str, parts: Iterator[str]) -> Iterator[str]:
    """A part is too little to tell a vendor's prefix from an ambiguity code in a long sequence."""
    molecular = source.residues.molecular
    for part in parts:
        if molecular and not part.isalpha() and (cause := source.objection(part)):
            raise source.error(start, f"record {shown(name)}: {cause}")
        yield part


def _keyed_lines(source: Source, titles: bool) -> Iterator[tuple[tuple[int, str], str]]:
    """Each line of sequence, or part of one, with the line and the name of its record."""
    key = (0, "")
    number = 0
    titled = wanted = continued = False
    for block in source.blocks():
        if titled and not continued and (text := block.replace("\n", "")).isalpha():
            # Nearly every block of a genome is only letters, and its lines need no separate look.
            number += block.count("\n") + (continued := block[-1] != "\n")
            wanted = True
            yield key, text
            continue
        for text in block.removesuffix("\n").split("\n"):
            if continued:
                continued = False
            elif titled and text.isalpha():
                number, wanted = number + 1, True
            else:
                number += 1
                first = text.lstrip()[:1]
                if titles and first == ">":
                    key = number, source.next_name(text.lstrip()[1:])[0]
                    titled, wanted = True, False
                    yield key, ""
                elif not first or first in source.comments:
                    wanted = False
                elif titled:
                    wanted = not (any(mark in text for mark in BRACKETS) and is_structure(text))
                elif wanted := not titles or source.residues.resembles(text):
                    found = untitled(source, number, "", text)
                    if isinstance(found, Exception):
                        raise found
                    key, text = (number, found.name), found.aligned or found.sequence
                elif error := next(source.stray(number, text), None):
                    raise error
            if wanted:
                yield key, text
        continued = block[-1] != "\n"
