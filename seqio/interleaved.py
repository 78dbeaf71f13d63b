"""Alignments whose rows come in blocks, each part after its name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from scfgc.seqio.brackets import Pair
from scfgc.seqio.gaps import without_gaps
from scfgc.seqio.records import Alignment
from scfgc.seqio.source import Line, Mistake, Result, Source, shown
from scfgc.seqio.structures import BRACKETS, pairs_in

# All the pairs, and those of them that count as knots.
_Structure = tuple[list[Pair], list[Pair]]

_GAPS = ".-_~"
_TURNED = str.maketrans("<>", "><")


@dataclass
class Draft:
    """The text of one alignment, each row in its parts.

    `closed` says that nothing can be missing at its end, and `even` that its rows must be of one
    width. `further` has the consensus pairs that do not fit in the first line of brackets.
    """

    line: int
    name: str = ""
    accession: str = ""
    closed: bool = True
    even: bool = True
    rows: dict[str, list[Line]] = field(default_factory=dict)
    structures: dict[str, list[Line]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    consensus: list[Line] = field(default_factory=list)
    further: dict[str, list[Line]] = field(default_factory=dict)
    reference: list[Line] = field(default_factory=list)
    # The line on which a name comes again with no blank line since the last time.
    repeats: dict[str, int] = field(default_factory=dict)
    fault: Mistake | None = None

    def add_row(self, number: int, name: str, text: str, block: int) -> None:
        """`block` is the first line after the last blank one."""
        parts = self.rows.setdefault(name, [])
        if parts and parts[-1][0] >= block:
            self.repeats.setdefault(name, number)
        parts.append((number, text))

    def check(self) -> None:
        """Refuse a name that two rows have, since their residues would be joined."""
        if self.fault:
            raise self.fault
        counts = Counter(map(len, self.rows.values()))
        blocks = len(self.consensus) or min(counts, key=lambda n: (-counts[n], n), default=0)
        width = len(_joined(self.consensus))
        # Where all the rows come round in turn, only blank lines are missing.
        in_turn = self._in_turn()
        regular = self.even and len(counts) == 1 and not in_turn
        for name, parts in self.rows.items():
            if len(parts) == 1 or (self.consensus and len(_joined(parts)) == width):
                continue
            own = len(self.structures.get(name, ())) == len(parts)
            if (name in self.repeats and not regular) or (
                len(parts) > blocks and not (own and in_turn)
            ):
                second = self.repeats.get(name, parts[1][0])
                raise Mistake(
                    second,
                    f"the name {shown(name)} is repeated: it is on line {parts[0][0]} too. Give "
                    "each row its own name, and put a blank line between the alignment's blocks",
                )

    def _in_turn(self) -> bool:
        """Whether each row ends before the next begins, so that they need not be of one width."""
        numbers = [number for parts in self.rows.values() for number, _ in parts]
        return numbers == sorted(numbers)

    def structure(self, width: int) -> _Structure | None:
        """The consensus. A further pair is left out if one of its columns is paired already."""
        found = _structure(self.consensus, width)
        for parts in self.further.values():
            if more := _structure(parts, width):
                pairs, knots = found or ([], [])
                taken = {end for pair in pairs for end in pair}
                added = [pair for pair in more[0] if taken.isdisjoint(pair)]
                found = sorted(pairs + added), sorted(knots + (added if pairs else more[1]))
        return found


def with_blocks(lines: Iterator[Line]) -> Iterator[tuple[int, str, int]]:
    """Each line, stripped, with its number and that of the first line of its block."""
    block = previous = 0
    for number, line in lines:
        block = block if number == previous + 1 else number
        previous = number
        yield number, line.strip(), block


def records_of(source: Source, draft: Draft) -> Iterator[Result]:
    """Each row without its gaps, with its own structure or else the consensus."""
    try:
        draft.check()
        if draft.even:
            _width(draft)
    except Mistake as mistake:
        yield source.error(mistake.line, mistake.cause)
        return
    gaps = source.residues.spare(_GAPS) if source.residues.molecular else ""
    dashed = str.maketrans(gaps, "-" * len(gaps))
    blocks = max(map(len, draft.rows.values()), default=0)
    consensus: dict[int, _Structure | None] = {}
    for name, parts in draft.rows.items():
        row = _joined(parts)
        title = name, draft.descriptions.get(name, "")
        try:
            if not row:
                raise Mistake(parts[0][0], "the line needs a name and then a sequence")
            if name in draft.structures:
                structure = _structure(draft.structures[name], len(row))
            elif len(row) in consensus:
                structure = consensus[len(row)]
            else:
                if draft.consensus:
                    _check_width(parts, draft.consensus, "the consensus structure")
                structure = consensus[len(row)] = draft.structure(len(row))
            if structure is None and not draft.closed:
                raise Mistake(parts[-1][0], "no '//' ends the alignment; is it cut short?")
            if structure is None and len(parts) < blocks:
                cause = f"it is in only {len(parts)} of the alignment's {blocks} blocks"
                raise Mistake(parts[-1][0], cause)
        except Mistake as mistake:
            yield source.bad_record(mistake.line, title, mistake.cause)
            continue
        pairs, knots = structure or (None, [])
        if not source.residues.molecular:
            row, pairs, knots = _without_spare(source, row, pairs, knots)
        yield source.record(parts[0][0], title, row.translate(dashed), pairs and [*pairs], [*knots])
    for name, parts in draft.structures.items():
        if name not in draft.rows:
            yield source.bad_record(parts[0][0], name, "it has a structure but no sequence")


def _without_spare(
    source: Source, row: str, pairs: list[Pair] | None, knots: list[Pair]
) -> tuple[str, list[Pair] | None, list[Pair]]:
    """In an alphabet of a grammar's own, the gaps are those marks that it does not have."""
    gaps = source.residues.spare(_GAPS)
    if "-" not in gaps:
        return row, pairs, knots
    row = row.translate(str.maketrans(gaps, "-" * len(gaps)))
    return row.replace("-", ""), pairs and without_gaps(row, pairs), without_gaps(row, knots)


def alignment_of(draft: Draft, file: str) -> Alignment:
    """The whole alignment, whose rows must be of one width. Raises `Mistake`."""
    draft.check()
    if not draft.rows:
        raise Mistake(draft.line, "the alignment has no sequences")
    structure = draft.structure(_width(draft))
    if structure is None and not draft.closed:
        raise Mistake(draft.line, "no '//' ends the alignment that starts here; is it cut short?")
    dashed = str.maketrans(_GAPS, "-" * len(_GAPS))
    return Alignment(
        tuple(draft.rows),
        tuple(_joined(parts).translate(dashed) for parts in draft.rows.values()),
        *(structure or ([], [])),
        reference=_joined(draft.reference) or None,
        name=draft.name,
        file=file,
        has_structure=structure is not None,
        accession=draft.accession,
        line=draft.line,
    )


def _width(draft: Draft) -> int:
    """The width that most lines have, after refusing any other."""
    lines = [*draft.rows.items(), ("#=GC SS_cons", draft.consensus), ("#=GC RF", draft.reference)]
    widths = [len(_joined(parts)) for _, parts in lines]
    counted = [widths[-2]] * bool(draft.consensus) + widths[:-2]
    if not counted:
        return 0
    width = Counter(counted).most_common(1)[0][0]
    for name, parts in lines:
        try:
            if parts:
                _check_width(parts, lines[widths.index(width)][1], "the alignment")
        except Mistake as mistake:
            raise Mistake(mistake.line, f"{shown(name)}: {mistake.cause}") from None
    return width


def _check_width(parts: list[Line], model: list[Line], what: str) -> None:
    """Refuse a row that is not as wide as `model`, at the first line where they differ."""
    width, expected = len(_joined(parts)), len(_joined(model))
    if width != expected:
        differing = (a[0] for a, b in zip(parts, model, strict=False) if len(a[1]) != len(b[1]))
        cause = f"the row has {width} columns, but {what} has {expected}: the rows are ragged"
        raise Mistake(next(differing, parts[-1][0]), cause)


def _joined(parts: list[Line]) -> str:
    return "".join([text for _, text in parts])


def _structure(parts: list[Line], width: int) -> _Structure | None:
    """All pairs, and those marked with letters. None if there is no RNA structure."""
    text = _joined(parts)
    if not parts or (text.isupper() and not any(bracket in text for bracket in BRACKETS)):
        return None  # a protein's structure is in capitals: H for helix, E for strand
    # In the older convention, which has no other brackets, `>` opens a pair and `<` closes it.
    if 0 <= text.find(">") < text.find("<") and not any(bracket in text for bracket in "([{"):
        text = text.translate(_TURNED)
    pairs = pairs_in(parts, width, text)
    return pairs, [pair for pair in pairs if text[pair[0]].isalpha()]
