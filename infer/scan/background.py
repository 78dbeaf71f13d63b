"""The Markov chain that a grammar's probabilities are set against."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.alphabet import BUILT_IN, Encoder, described, spellings
from scfgc.dsl.diagnostics import shown
from scfgc.dsl.grammar import Alphabet
from scfgc.errors import ScfgError

Array = NDArray[np.float64]
Codes = NDArray[np.int32]

MAX_ENTRIES = 1 << 22  # in the table of the highest order: order 10 for nucleotides
MAX_ORDER = 20


@dataclass(frozen=True, eq=False)
class Background:
    """A Markov chain over an alphabet's letters.

    `tables[k][context, letter]` is the probability of a letter after the k letters of `context`.
    Where fewer unambiguous letters precede a residue than the order, a lower order is used.

    >>> chain = Background.given(BUILT_IN["rna"], {"A": 0.4, "C": 0.1, "G": 0.1, "T": 0.4})
    >>> round(math.exp(chain.log_prob("ACN")), 6)
    0.04
    """

    alphabet: Alphabet
    tables: tuple[Array, ...]

    @property
    def order(self) -> int:
        return len(self.tables) - 1

    @classmethod
    def uniform(cls, alphabet: Alphabet) -> Background:
        """Every letter equally likely."""
        return BackgroundCounter(alphabet).background()

    @classmethod
    def given(cls, alphabet: Alphabet, frequencies: Mapping[str, float]) -> Background:
        """Order 0, in proportion to a frequency for each letter."""
        codes, row = spellings(alphabet), np.zeros(len(alphabet.letters))
        for letter, frequency in frequencies.items():
            if codes.get(letter, len(row)) >= len(row):
                raise ScfgError(
                    f"the background has {shown(str(letter))}, "
                    f"which is not a letter of {described(alphabet)}"
                )
            if row[codes[letter]]:
                raise ScfgError(f"the background has {shown(letter)} twice")
            row[codes[letter]] = frequency
        for letter, frequency in zip(alphabet.letters, row, strict=True):
            if not 1e-100 < frequency < 1e100:
                raise ScfgError(f"the background needs a frequency above 0 for {shown(letter)}")
        return cls(alphabet, (row[None] / row.sum(),))

    @classmethod
    def fit(cls, alphabet: Alphabet, sequences: Iterable[object], order: int = 0) -> Background:
        """The chain of the given order for `sequences`, and for their other strands if any."""
        counter, encoder = BackgroundCounter(alphabet, order), Encoder(alphabet)
        for sequence in [sequences] if isinstance(sequences, str | bytes) else sequences:
            counter.add([encoder.encode(sequence)])
        return counter.background()

    def log_prob(self, sequence: object) -> float:
        """The natural log of a whole sequence's probability."""
        return float(self.log_probs(Encoder(self.alphabet).encode(sequence)).sum())

    def log_probs(self, codes: Codes) -> Array:
        """The natural log for each residue. An ambiguous one has the sum over its letters."""
        return np.log(self.probs(codes))

    def probs(self, codes: Codes) -> Array:
        size, members = len(self.alphabet.letters), _ambiguity_codes(self.alphabet)
        usual = self.tables[0][0]  # and 1 for a word that no rule has
        chances: Array = np.concatenate([usual, members @ usual, [1.0]]).take(codes)
        if not self.order:
            return chances
        ambiguous = (codes >= size) & (codes < size + len(members))
        for table, (known, context) in zip(
            self.tables, _contexts(codes, size, self.order), strict=True
        ):
            plain, mixed = known & (codes < size), known & ambiguous
            chances[plain] = table[context[plain], codes[plain]]
            chances[mixed] = (table[context[mixed]] * members[codes[mixed] - size]).sum(axis=1)
        return chances

    def bias(self, codes: Codes, nearby: Codes) -> float:
        """The bits by which the letter frequencies of `nearby` explain `codes` better than ours."""
        size, usual = len(self.alphabet.letters), self.tables[0][0]
        counts = np.bincount(nearby[nearby < size], minlength=size) + size * usual
        return float(np.log2(counts / counts.sum() / usual)[codes[codes < size]].sum())


class BackgroundCounter:
    """Counts the residues of a search, and its words of up to `order` + 1 letters."""

    def __init__(self, alphabet: Alphabet, order: int = 0) -> None:
        size = max(1, len(alphabet.letters))
        highest = min(MAX_ORDER, int(math.log(MAX_ENTRIES + 0.5, max(2, size))) - 1)
        if not 0 <= order <= highest:
            raise ScfgError(
                f"the background's order must be from 0 to {highest} "
                f"for {described(alphabet)}, and is {order}"
            )
        self.alphabet, self.residues = alphabet, 0
        self._size, self._order = size, order
        self._counts = [np.zeros(size ** (k + 1)) for k in range(order + 1)]

    def add(self, pieces: Iterable[Codes]) -> None:
        """Count one sequence, which comes as consecutive pieces."""
        size, before = self._size, np.empty(0, np.int32)
        for piece in pieces:
            codes = np.concatenate([before, piece])
            fresh = codes < size
            fresh[: len(before)] = False
            for counts, (known, context) in zip(
                self._counts, _contexts(codes, size, self._order), strict=True
            ):
                words = (context * size + codes)[known & fresh]
                if len(counts) <= len(words):
                    counts += np.bincount(words, minlength=len(counts))
                else:
                    np.add.at(counts, words, 1.0)
            self.residues += len(piece)
            before = codes[max(0, len(codes) - self._order) :]

    def background(self) -> Background:
        """The fitted chain. A row has a pseudocount for each letter, spread as one order down."""
        size, tables = self._size, []
        lower = np.full((1, size), 1 / size)
        for order, counts in enumerate(self._counts):
            if has_strands(self.alphabet):  # complements run backwards through ACGU
                counts = counts + np.flip(counts.reshape((size,) * (order + 1))).T.ravel()
            rows = counts.reshape(-1, size) + size * lower
            tables.append(rows / rows.sum(axis=1, keepdims=True))
            lower = np.tile(tables[-1], (size, 1)) if order < self._order else lower
        return Background(self.alphabet, tuple(tables))


def has_strands(alphabet: Alphabet) -> bool:
    return alphabet.kind in ("rna", "dna")


def reverse_complement(alphabet: Alphabet, codes: Codes) -> Codes:
    return _complements(alphabet).take(codes[::-1])


def uninformative(alphabet: Alphabet, codes: Codes) -> NDArray[np.bool_]:
    """Which residues could be any letter, as N can."""
    blank = wildcard(alphabet)
    return np.zeros(len(codes), bool) if blank is None else np.equal(codes, blank)


def padded(alphabet: Alphabet, codes: Codes, before: int, after: int) -> Codes:
    """The codes between so many Ns."""
    longer = np.full(before + len(codes) + after, wildcard(alphabet) or 0, np.int32)
    longer[before : before + len(codes)] = codes
    return longer


@cache
def wildcard(alphabet: Alphabet) -> int | None:
    """The code of N, or of X in a protein. Other alphabets have none."""
    full = np.flatnonzero(_ambiguity_codes(alphabet).all(axis=1))
    return int(full[0]) + len(alphabet.letters) if len(full) else None


@cache
def _complements(alphabet: Alphabet) -> Codes:
    members = Encoder(alphabet).members.tolist()
    return np.array([members.index(row[::-1]) for row in members], np.int32)


@cache
def _ambiguity_codes(alphabet: Alphabet) -> Array:
    """[ambiguity codes, letters]: 1 where the code includes the letter."""
    size = len(alphabet.letters)
    return Encoder(alphabet).members[size:-1] if alphabet.kind in BUILT_IN else np.empty((0, size))


def _contexts(codes: Codes, size: int, order: int) -> Iterable[tuple[NDArray[np.bool_], Codes]]:
    """For k from 0 to `order`: where k letters precede a residue, and their row in a table."""
    known, context = np.ones(len(codes), bool), np.zeros(len(codes), np.int32)
    yield known, context
    for k in range(1, order + 1):
        earlier = np.concatenate([np.full(k, size, np.int32), codes])[: len(codes)]
        known = known & (earlier < size)
        context = np.where(known, context + earlier * size ** (k - 1), 0).astype(np.int32)
        yield known, context
