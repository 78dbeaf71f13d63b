"""Stockholm alignments, as records or whole."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from scfgc.seqio.brackets import Pair
from scfgc.seqio.records import Alignment, without_gaps
from scfgc.seqio.residues import Residues
from scfgc.seqio.source import Line, Mistake, Result, Source, open_source, shown
from scfgc.seqio.structures import BRACKETS, marks_in, pairs_in

HEADER = re.compile(r"#\s*STOCKHOLM\s+\d", re.IGNORECASE)

_GAPS = ".-_~"
_TURNED = str.maketrans("<>", "><")


@dataclass
class _Block:
    """The text of one alignment, each row in its parts. `closed` says that `//` ended it."""

    line: int
    name: str = ""
    closed: bool = False
    rows: dict[str, list[Line]] = field(default_factory=dict)
    structures: dict[str, list[Line]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    consensus: list[Line] = field(default_factory=list)
    reference: list[Line] = field(default_factory=list)

    def add(self, number: int, line: str, residues: Residues) -> None:
        first, *rest = line.split()
        if not first.startswith("#"):
            self.rows.setdefault(first, []).append((number, _unnumbered(rest, residues)))
        elif len(rest) >= 2:
            tag, feature = first.upper(), rest[0].upper()
            if (tag, rest[1].upper()) == ("#=GR", "SS"):
                self.structures.setdefault(rest[0], []).append((number, _marks(rest[2:])))
            elif (tag, feature) == ("#=GC", "SS_CONS"):
                self.consensus.append((number, _marks(rest[1:])))
            elif (tag, feature) == ("#=GC", "RF"):
                self.reference.append((number, "".join(rest[1:])))
            elif (tag, feature) == ("#=GF", "ID"):
                self.name = rest[1]
            elif (tag, rest[1].upper()) == ("#=GS", "DE"):
                self.descriptions.setdefault(rest[0], " ".join(rest[2:]))


def _unnumbered(words: list[str], residues: Residues) -> str:
    return words[0] if len(words) == 1 else residues.unnumbered(" ".join(words))


def _marks(words: list[str]) -> str:
    return words[0] if len(words) == 1 else marks_in(" ".join(words))


def _blocks(source: Source) -> Iterator[_Block]:
    in_heading = any(HEADER.match(line) for line in source.head())
    block = None
    for number, line in source.lines():
        line = line.strip()
        if line[0] == "#" and HEADER.match(line):
            if block and (block.rows or block.structures):
                yield block
            block, in_heading = _Block(number), False
        elif in_heading:
            continue
        elif line.startswith("//"):
            if block:
                block.closed = True
                yield block
            block = None
        else:
            block = block or _Block(number)
            block.add(number, line, source.residues)
    if block and (block.rows or block.structures):
        yield block


def _joined(parts: list[Line]) -> str:
    return "".join([text for _, text in parts])


def _structure(parts: list[Line], width: int) -> tuple[list[Pair], list[Pair]] | None:
    """All pairs, and those marked with letters. None if there is no RNA structure."""
    text = _joined(parts)
    if not parts or (text.isupper() and not any(bracket in text for bracket in BRACKETS)):
        return None  # a protein's structure is in capitals: H for helix, E for strand
    # In the older convention, which has no other brackets, `>` opens a pair and `<` closes it.
    if 0 <= text.find(">") < text.find("<") and not any(bracket in text for bracket in "([{"):
        text = text.translate(_TURNED)
    pairs = pairs_in(parts, width, text)
    return pairs, [pair for pair in pairs if text[pair[0]].isalpha()]


def read_stockholm(source: Source) -> Iterator[Result]:
    """Each row without its gaps, with its own structure or else the consensus."""
    gaps = source.residues.spare(_GAPS)
    dashed = str.maketrans(gaps, "-" * len(gaps))
    for block in _blocks(source):
        consensus: dict[int, tuple[list[Pair], list[Pair]] | None] = {}
        for name, parts in block.rows.items():
            row = _joined(parts)
            try:
                if not row:
                    raise Mistake(parts[0][0], "the line needs a name and then a sequence")
                if name in block.structures:
                    structure = _structure(block.structures[name], len(row))
                elif len(row) in consensus:
                    structure = consensus[len(row)]
                else:
                    if block.consensus:
                        _check_width(parts, block.consensus, "the consensus structure")
                    structure = consensus[len(row)] = _structure(block.consensus, len(row))
                if structure is None and not block.closed:
                    raise Mistake(parts[-1][0], "no '//' ends the alignment; is it cut short?")
            except Mistake as mistake:
                yield source.bad_record(mistake.line, name, mistake.cause)
                continue
            pairs, knots = structure or (None, [])
            if "-" in gaps:
                row = row.translate(dashed)
                pairs, knots = pairs and without_gaps(row, pairs), without_gaps(row, knots)
                row = row.replace("-", "")
            title = f"{name} {block.descriptions.get(name, '')}"
            yield source.record(parts[0][0], title, row, pairs, knots)
        for name, parts in block.structures.items():
            if name not in block.rows:
                yield source.bad_record(parts[0][0], name, "it has a structure but no sequence")


def _check_width(parts: list[Line], model: list[Line], what: str) -> None:
    """Refuse a row that is not as wide as `model`, at the first line where they differ."""
    width, expected = len(_joined(parts)), len(_joined(model))
    if width != expected:
        differing = (a[0] for a, b in zip(parts, model, strict=False) if len(a[1]) != len(b[1]))
        cause = f"the row has {width} columns, but {what} has {expected}: the rows are ragged"
        raise Mistake(next(differing, parts[-1][0]), cause)


def read_alignment(path: str | os.PathLike[str]) -> Alignment:
    """The one alignment in a Stockholm file. It must have a consensus structure."""
    with open_source(path) as source:
        if not any(HEADER.match(line) or line.startswith("#=G") for line in source.head()):
            raise source.error(
                1, "expected '# STOCKHOLM 1.0': an alignment with a consensus structure is needed"
            )
        blocks = _blocks(source)
        block = next(blocks, None)
        if block is None or not block.rows:
            raise source.error(block.line if block else 1, "the alignment has no sequences")
        try:
            alignment = _alignment(block, source.name)
        except Mistake as mistake:
            raise source.error(mistake.line, mistake.cause) from None
        if second := next(blocks, None):
            raise source.error(
                second.line, "a second alignment starts here; give each its own file"
            )
        return alignment


def _alignment(block: _Block, file: str) -> Alignment:
    rows = [_joined(parts) for parts in block.rows.values()]
    widths = Counter([len(_joined(block.consensus))] * bool(block.consensus) + [*map(len, rows)])
    width = widths.most_common(1)[0][0]
    model = next(p for p in [*block.rows.values(), block.consensus] if len(_joined(p)) == width)
    lines = {**block.rows, "#=GC SS_cons": block.consensus, "#=GC RF": block.reference}
    for name, parts in lines.items():
        try:
            if parts and block.consensus:
                _check_width(parts, model, "the alignment")
        except Mistake as mistake:
            raise Mistake(mistake.line, f"{shown(name)}: {mistake.cause}") from None
    structure = _structure(block.consensus, width)
    if structure is None:
        raise Mistake(
            block.line, "the alignment has no consensus structure; add a '#=GC SS_cons' line"
        )
    dashed = str.maketrans(_GAPS, "-" * len(_GAPS))
    return Alignment(
        tuple(block.rows),
        tuple(row.translate(dashed) for row in rows),
        *structure,
        reference=_joined(block.reference) or None,
        name=block.name,
        file=file,
    )
