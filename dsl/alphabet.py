"""The built-in alphabets, and the encoding of sequences as arrays of codes."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.diagnostics import shown
from scfgc.dsl.grammar import Alphabet
from scfgc.dsl.unknown_words import stand_ins
from scfgc.errors import SequenceError

BUILT_IN = {
    "rna": Alphabet("rna", tuple("ACGU")),
    "dna": Alphabet("dna", tuple("ACGT")),
    "protein": Alphabet("protein", tuple("ACDEFGHIKLMNPQRSTVWY")),
}

_IUPAC = {
    "R": "AG", "Y": "CU", "S": "CG", "W": "AU", "K": "GU", "M": "AC",
    "B": "CGU", "D": "AGU", "H": "ACU", "V": "ACG", "N": "ACGU",
}  # fmt: skip
_AMBIGUOUS = {
    "rna": _IUPAC,
    "dna": {code: letters.replace("U", "T") for code, letters in _IUPAC.items()},
    "protein": {"B": "DN", "Z": "EQ", "J": "IL", "X": "".join(BUILT_IN["protein"].letters)},
}
_SYNONYMS = {"rna": {"T": "U", "X": "N"}, "dna": {"U": "T", "X": "N"}}
_NOT_A_BYTE_CODE = 255


def spellings(alphabet: Alphabet) -> dict[str, int]:
    """The code of every way to write a residue. Codes past the letters are ambiguous."""
    residues = (*alphabet.letters, *_AMBIGUOUS.get(alphabet.kind, ()))
    codes = {residue: code for code, residue in enumerate(residues)}
    if alphabet.kind in BUILT_IN:
        codes |= {other: codes[usual] for other, usual in _SYNONYMS.get(alphabet.kind, {}).items()}
        codes |= {residue.lower(): code for residue, code in codes.items()}
    return codes


def composed(word: str) -> str:
    """A word with its accents in one standard form, whichever way they were typed."""
    return word if word.isascii() else unicodedata.normalize("NFC", word)


def described(alphabet: Alphabet) -> str:
    """The alphabet, for a message."""
    if alphabet.kind == "characters":
        return f"the alphabet {shown(''.join(alphabet.letters))}"
    return "the grammar's words" if alphabet.kind == "words" else f"the {alphabet.kind} alphabet"


class Encoder:
    """Turns sequences into codes: the letters, the ambiguity codes, and last a word of no rule.

    `unknown` is the residue that stands in for any outside the alphabet. Without it, a grammar's
    own `unknown` line applies.

    >>> Encoder(BUILT_IN["rna"]).encode("gaTn").tolist()
    [2, 0, 3, 14]
    """

    def __init__(self, alphabet: Alphabet, unknown: str | None = None) -> None:
        self.alphabet = alphabet
        self.unknown = unknown
        self._residues = (*alphabet.letters, *_AMBIGUOUS.get(alphabet.kind, ()), "?")
        self._codes = spellings(alphabet)
        self._stand_in = len(self._residues) - 1 if alphabet.kind == "words" else -1
        if unknown is not None:
            if unknown not in self._codes:
                raise SequenceError(
                    f"unknown residues cannot be read as {shown(str(unknown))}, "
                    f"which is itself outside {described(alphabet)}"
                )
            self._stand_in = self._codes[unknown]
        codes = (self._codes.get(chr(byte), self._stand_in) for byte in range(256))
        self._byte_codes = bytes(c if 0 <= c < 255 else _NOT_A_BYTE_CODE for c in codes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Encoder, (self.alphabet, self.unknown)

    @cached_property
    def members(self) -> NDArray[np.float64]:
        """[codes, letters]: 1 where the code includes the letter."""
        size = len(self.alphabet.letters)
        members = np.eye(len(self._residues), size)
        for code, letters in enumerate(_AMBIGUOUS.get(self.alphabet.kind, {}).values(), size):
            members[code, [self._codes[letter] for letter in letters]] = 1.0
        return members

    def included(self, code: int) -> list[int]:
        """The letters that a code includes. Unlike `members`, this suits a large vocabulary."""
        if code < len(self.alphabet.letters):
            return [code]
        letters = _AMBIGUOUS.get(self.alphabet.kind, {}).get(self._residues[code], "")
        return sorted(self._codes[letter] for letter in letters)

    @property
    def byte_codes(self) -> bytes:
        """The code of each ASCII character, or 255 where text with it needs `encode`."""
        words = self.alphabet.kind == "words"
        return bytes([_NOT_A_BYTE_CODE] * 256) if words else self._byte_codes

    def encode(self, sequence: object) -> NDArray[np.int32]:
        """The codes of a `str`, `bytes`, Biopython `Seq`, record or list of words."""
        residues = self._split(sequence)
        if isinstance(residues, str) and residues.isascii():
            translated = residues.encode("ascii").translate(self._byte_codes)
            if _NOT_A_BYTE_CODE not in translated:
                return np.frombuffer(translated, np.uint8).astype(np.int32)
        codes = []
        for position, residue in enumerate(residues, 1):
            code = self._codes.get(residue, self._stand_in)
            if code < 0:
                raise SequenceError(
                    f"{residue[:40]!r} at position {position} is not in {described(self.alphabet)}"
                )
            codes.append(code)
        return np.array(codes, np.int32)

    def decode(self, codes: Iterable[int] | NDArray[np.integer[Any]]) -> str | list[str]:
        """The sequence that `codes` stand for: a list under `alphabet words`."""
        residues = [self._residues[code] for code in codes]
        return residues if self.alphabet.kind == "words" else "".join(residues)

    def unknown_words(self, sequence: object) -> list[str]:
        """The words of a sentence that no rule has, and so leave it without a parse."""
        if self.alphabet.kind != "words" or self.unknown is not None:
            return []
        return [word for word in dict.fromkeys(self._split(sequence)) if word not in self._codes]

    def _split(self, sequence: object) -> str | list[str]:
        """The residues, as a string of characters or a list."""
        words = self.alphabet.kind == "words"
        sequence = getattr(sequence, "sequence", sequence)
        if not isinstance(sequence, str):
            if isinstance(sequence, (list, tuple, np.ndarray)):
                residues = _strings(sequence)
                return self._known(map(composed, residues)) if words else residues
            sequence = _text(sequence)
        return self._known(composed(sequence).split()) if words else sequence

    def _known(self, words: Iterable[str]) -> list[str]:
        """The words, with those that the grammar lacks replaced as its `unknown` line says."""
        unknown, codes = self.alphabet.unknown, self._codes
        if not unknown or self.unknown is not None:
            return list(words)
        return [
            word
            if word in codes
            else next(w for w in stand_ins(word, at == 0, unknown) if w in codes)
            for at, word in enumerate(words)
        ]


def _strings(sequence: Iterable[object]) -> list[str]:
    words = []
    for position, word in enumerate(sequence, 1):
        if not isinstance(word, str):
            raise SequenceError(f"position {position} holds {type(word).__name__}, not a string")
        words.append(word)
    return words


def _text(sequence: Any) -> str:
    if not isinstance(sequence, (bytes, bytearray, memoryview)) and not hasattr(
        sequence, "__bytes__"
    ):
        raise SequenceError(
            "a sequence is a str, bytes, a Biopython Seq, a record or a list of words, "
            f"not {type(sequence).__name__}"
        )
    try:
        data = bytes(sequence)
    except ValueError as error:
        raise SequenceError(f"the sequence cannot be read: {error}") from None
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
