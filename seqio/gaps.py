"""Positions among a sequence's residues, and among the columns of its file."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import Any

from scfgc.seqio.brackets import Pair

_RUN = re.compile("-+")


class Gaps:
    """Takes the gaps (`-`) out of one sequence, and remembers where they were.

    >>> gaps = Gaps()
    >>> list(gaps.removed(["AC--", "-GU"])), gaps.columns(1, 3)
    (['AC', 'GU'], (1, 6))
    """

    def __init__(self) -> None:
        # For each run of gaps: the residues before it, and all the gaps up to its end.
        self._residues = array("q")
        self._totals = array("q")

    def removed(self, pieces: Iterable[Any]) -> Iterator[Any]:
        """Consecutive pieces of the sequence, without gaps. What is not text is passed on."""
        columns = total = 0
        for piece in pieces:
            if not isinstance(piece, str):
                yield piece
                continue
            if "-" in piece:
                for run in _RUN.finditer(piece):
                    self._residues.append(columns + run.start() - total)
                    total += len(run[0])
                    self._totals.append(total)
            columns += len(piece)
            yield piece.replace("-", "")

    def columns(self, start: int, end: int) -> tuple[int, int]:
        """The columns that hold the residues `start` to `end`, both 0-based and half-open."""
        return start + self._before(start), end + self._before(max(start, end - 1))

    def _before(self, residue: int) -> int:
        runs = bisect_right(self._residues, residue)
        return self._totals[runs - 1] if runs else 0


def without_gaps(row: str, pairs: list[Pair]) -> list[Pair]:
    """Pairs of columns as pairs of the row's residues, less those with an end in a gap (`-`)."""
    if not pairs or "-" not in row:
        return list(pairs)
    columns = (column for column, letter in enumerate(row) if letter != "-")
    residue = {column: position for position, column in enumerate(columns)}
    return [(residue[i], residue[j]) for i, j in pairs if i in residue and j in residue]
