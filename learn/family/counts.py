"""An alignment as numbers: its consensus columns, and what each row has in each slot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.alphabet import BUILT_IN, Encoder
from scfgc.errors import SequenceError
from scfgc.seqio.brackets import Pair
from scfgc.seqio.records import Alignment

Array = NDArray[np.float64]

# Rows that agree at this share of their columns count as one between them.
_SAME = 0.9
# More rows than this are still related, and do not show that what they lack is rarer.
_MOST_WEIGHT = 100.0
_ROWS_COMPARED = 2000
_CELLS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Tally:
    """The rows of an alignment, cut into slots: odd for consensus columns, and even for sites."""

    columns: list[int]  # the alignment's column for each consensus column
    pairs: list[Pair]  # of consensus columns
    weights: Array  # [rows]
    sizes: NDArray[np.int32]  # [rows, slots]: the number of residues
    codes: NDArray[np.uint8]  # [rows, consensus columns]
    shares: Array  # [codes, letters]: 1 shared among a code's letters, and nothing for a gap

    def letters(self, slot: int) -> Array:
        """[rows, letters] for a column."""
        return self.shares[self.codes[:, slot // 2]]

    def column(self, slot: int) -> int:
        """The 1-based column of the alignment that a slot is, or follows."""
        return self.columns[(slot - 1) // 2] + 1 if slot else 0


def place_of(alignment: Alignment) -> str:
    """Its file and its name, to begin a message with."""
    file = alignment.file and alignment.file + f":{alignment.line}" * (alignment.line > 0)
    return ": ".join(filter(None, [file, alignment.name])) or "the alignment"


def tally(alignment: Alignment, pairs: list[Pair], unknown: str | None, weighted: bool) -> Tally:
    """The consensus has the columns of `pairs`, and those that half of the weight occupies."""
    encoder = Encoder(BUILT_IN["rna"], unknown)
    gap = len(encoder.members) - 1
    codes = np.array([_codes(alignment, row, encoder) for row in range(len(alignment.rows))])
    codes = codes[(codes != gap).any(axis=1)]
    if not codes.size:
        raise SequenceError(f"{place_of(alignment)}: it has nothing but gaps")
    present = codes != gap
    shares = encoder.members / np.maximum(1, encoder.members.sum(axis=1, keepdims=True))
    weights = _weights(codes, present) if weighted else np.ones(len(codes))
    occupied = weights @ present
    consensus = occupied >= min(weights.sum() / 2, occupied.max()) - 1e-9
    consensus[[column for pair in pairs for column in pair]] = True
    index = np.cumsum(consensus)
    slots = 2 * index - consensus
    sizes = np.zeros((len(codes), 2 * index[-1] + 1), np.int32)
    for column, slot in enumerate(slots):
        sizes[:, slot] += present[:, column]
    return Tally(
        np.flatnonzero(consensus).tolist(),
        [(int(index[i]) - 1, int(index[j]) - 1) for i, j in pairs],
        weights,
        sizes,
        codes[:, consensus],
        shares,
    )


def _codes(alignment: Alignment, row: int, encoder: Encoder) -> NDArray[np.uint8]:
    text = alignment.rows[row]
    try:
        codes = encoder.encode(text.replace("-", "N")).astype(np.uint8)
    except SequenceError as error:
        where = ": ".join([place_of(alignment), alignment.names[row]])
        raise SequenceError(f"{where}: {error}. --unknown N reads such letters as N.") from None
    codes[np.frombuffer(text.encode("ascii", "replace"), "S1") == b"-"] = len(encoder.members) - 1
    return codes


def _weights(codes: NDArray[np.uint8], present: NDArray[np.bool_]) -> Array:
    """For each row, 1 over the number of rows like it; among many, estimated from a sample."""
    rows = len(codes)
    sample = np.unique(np.linspace(0, rows - 1, min(rows, _ROWS_COMPARED)).astype(int))
    kinds = np.unique(codes[present])

    def spread(which: NDArray[np.intp]) -> NDArray[np.float32]:
        return np.asarray(codes[which, :, None] == kinds, np.float32).reshape(len(which), -1)

    lengths, others, alike = present.sum(axis=1), spread(sample), np.zeros(rows)
    batches = 1 + rows * max(others.shape) // _CELLS_AT_ONCE
    for batch in np.array_split(np.arange(rows), min(rows, batches)):
        longer = np.maximum(lengths[batch, None], lengths[sample])
        same = (spread(batch) @ others.T >= _SAME * longer) & (batch[:, None] != sample)
        alike[batch] = same.sum(axis=1)
    weights = 1 / (1 + alike * rows / len(sample))
    return weights * min(1.0, _MOST_WEIGHT / float(weights.sum()))
