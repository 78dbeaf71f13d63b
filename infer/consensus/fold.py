"""Fold some rows under the columns' scores, and decode their mean pair probabilities."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from scfgc.errors import GrammarError, NoParse, SequenceError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.arguments import positive
from scfgc.infer.consensus.columns import Columns, Matrix
from scfgc.infer.parallel import ordered_map
from scfgc.infer.parser import Parser
from scfgc.infer.posterior import most_gainful
from scfgc.infer.scores import Scores
from scfgc.seqio.alignments import read_alignment
from scfgc.seqio.brackets import Pair, largest_nested, to_brackets
from scfgc.seqio.records import Alignment

Array = NDArray[np.float64]

GAMMA = 1.7
MOST_FOLDED = 12

# For a pair with a residue of an insertion. It is finite, as a grammar may need that pair.
_INSERTED = -6.0
_SMALLEST_PROBABILITY = 1e-4
_AS_RNA = str.maketrans(f"{ascii_lowercase}T", f"{ascii_uppercase}T".replace("T", "U"))


@dataclass(frozen=True)
class Consensus:
    """A predicted structure. `sequence` has each column's commonest letter, or `-`.

    `alignment` is the given one with this structure, and `probable_pairs` has (i, j, probability)
    for the pairs of columns that reach 1e-4.
    """

    sequence: str
    alignment: Alignment = field(repr=False)
    probable_pairs: list[tuple[int, int, float]] = field(repr=False, hash=False)

    @property
    def name(self) -> str:
        return self.alignment.name

    @property
    def pairs(self) -> list[Pair]:
        return self.alignment.pairs

    @property
    def structure(self) -> str:
        return to_brackets(self.pairs, len(self.sequence))


def consensus(
    grammar: GrammarLike,
    alignment: Alignment | str | os.PathLike[str],
    *,
    gamma: float | None = None,
    threads: int | None = 1,
    on_warning: Callable[[str], object] = warnings.warn,
) -> Consensus:
    """The structure that the rows of an alignment share. Any that it already has is not used.

    Pairs more probable than 1 / (1 + `gamma`) are kept where they fit together; the default is
    1.7. They may cross under a grammar of tuples, such as `pseudoknot`.
    """
    threshold = 1 / (1 + (GAMMA if gamma is None else positive("gamma", gamma)))
    parser = grammar if isinstance(grammar, Parser) else Parser(resolve(grammar))
    _check_grammar(parser)
    if not isinstance(alignment, Alignment):
        alignment = read_alignment(alignment, need_structure=False)
    columns = Columns.of(_rows(parser, alignment))
    mean = _mean_probabilities(parser, columns, threads, on_warning)
    i, j = np.nonzero(np.triu(mean) >= _SMALLEST_PROBABILITY)
    entries = columns.kept[i].tolist(), columns.kept[j].tolist(), mean[i, j].tolist()
    probable = list(zip(*entries, strict=True))
    gains = [(i, j, p - threshold) for i, j, p in probable if p > threshold]
    pairs = most_gainful(gains, len(alignment.rows[0]), parser.grammar)
    folded = replace(
        alignment,
        name=alignment.name or _name_of(alignment.file),
        pairs=pairs,
        knots=sorted(set(pairs).difference(largest_nested(pairs))),
        has_structure=True,
    )
    return Consensus(columns.commonest(), folded, probable)


def _check_grammar(parser: Parser) -> None:
    grammar = parser.grammar
    if grammar.alphabet.kind == "words" or not any(rule.pairs for rule in grammar.rules):
        raise GrammarError(
            f"a consensus needs a grammar with pairs of letters, and {grammar.source.name} has none"
        )


def row_posterior(parser: Parser, columns: Columns, scores: Matrix, row: int) -> Array | None:
    """A row's pair probabilities, by kept columns; None if it has no parse."""
    filled = np.flatnonzero(columns.letters[row] != ord("-"))
    _, residues, places = np.intersect1d(filled, columns.kept, return_indices=True)
    own, shared = np.ix_(residues, residues), np.ix_(places, places)
    pairs = np.full((len(filled),) * 2, _INSERTED)
    pairs[own] = scores[shared]
    try:
        posterior = parser.posterior(columns.rows[row].replace("-", ""), scores=Scores(pairs=pairs))
    except NoParse:
        return None
    probabilities = np.zeros(scores.shape)
    probabilities[shared] = posterior.pairs[own]
    return probabilities


def representatives(columns: Columns, most: int) -> dict[int, float]:
    """The rows to fold, with their weights: all, or those at even steps through the weight."""
    if len(columns.rows) <= most:
        return dict(enumerate(columns.weights.tolist()))
    chosen = np.searchsorted(columns.weights.cumsum(), (np.arange(most) + 0.5) / most)
    return {int(row): count / most for row, count in enumerate(np.bincount(chosen)) if count}


def _mean_probabilities(
    parser: Parser, columns: Columns, threads: int | None, on_warning: Callable[[str], object]
) -> Array:
    scores = columns.pair_scores(_is_nucleic(parser))
    rows = representatives(columns, MOST_FOLDED)
    total, weights = np.zeros(scores.shape), []
    each = partial(row_posterior, parser, columns, scores)
    with closing(ordered_map(each, rows, threads=threads, batch=1)) as results:
        for weight, probabilities in zip(rows.values(), results, strict=True):
            if probabilities is not None:
                total += weight * probabilities
                weights.append(weight)
    if not weights:
        raise NoParse(f"no parse for any of the {len(rows)} rows that were folded")
    if len(weights) < len(rows):
        on_warning(
            f"no parse for {len(rows) - len(weights)} of the {len(rows)} rows that were folded"
        )
    return total / sum(weights)


def _rows(parser: Parser, alignment: Alignment) -> list[str]:
    """The rows, checked, with one spelling for each nucleotide."""
    for name, row in zip(alignment.names, alignment.rows, strict=True):
        try:
            if len(row) != len(alignment.rows[0]):
                raise SequenceError(f"it has {len(row)} columns, not {len(alignment.rows[0])}")
            parser.encoder.encode(row.replace("-", ""))
        except SequenceError as error:
            raise SequenceError(f"row {name}: {error}") from None
    if not any(row.strip("-") for row in alignment.rows):
        raise SequenceError("the alignment has no residues")
    if not _is_nucleic(parser):
        return list(alignment.rows)
    return [row.translate(_AS_RNA) for row in alignment.rows]


def _is_nucleic(parser: Parser) -> bool:
    return parser.grammar.alphabet.kind in ("rna", "dna")


def _name_of(file: str) -> str:
    return "alignment" if file in ("", "<stdin>") else Path(file).name.partition(".")[0]
