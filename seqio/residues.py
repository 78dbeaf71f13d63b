"""Which characters of a file are residues, and which are only layout."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from scfgc.errors import FormatError

_MOLECULES = ("rna", "dna", "protein")
# Digits between two letters are not a position: they may stand for a modified base.
_NUMBERING = re.compile(r"(?<!\S)(?:-\d[\d.]*|\d+\.\d+)(?!\S)|(?<![^\s.-])\d+|(?<!\d)\d+(?!\S)")
_NUCLEOTIDES = dict.fromkeys(map(ord, "ACGTUNacgtun"))


class Alphabet(Protocol):
    """What the readers need of a grammar's alphabet."""

    @property
    def kind(self) -> str: ...

    @property
    def letters(self) -> Collection[str]: ...


@dataclass(frozen=True)
class Residues:
    """The alphabet that a file is read for. `kind` is None, and `letters` empty, where unknown."""

    kind: str | None = None
    letters: frozenset[str] = frozenset()
    reads_any_word: bool = False

    @staticmethod
    def of(alphabet: Alphabet | str | None) -> Residues:
        if alphabet is not None and not isinstance(alphabet, str):
            unknown = getattr(alphabet, "unknown", "")
            return Residues(alphabet.kind, frozenset(alphabet.letters), bool(unknown))
        if alphabet not in (None, *_MOLECULES, "characters", "words"):
            raise FormatError(
                f"unknown alphabet {alphabet!r}: use rna, dna, protein, characters or words"
            )
        return Residues(alphabet)

    @property
    def molecular(self) -> bool:
        return self.kind is None or self.kind in _MOLECULES

    def spare(self, characters: str) -> str:
        """Those of `characters` that no sequence begins with, so that they can serve as marks."""
        if self.kind == "characters" and not self.letters:
            return ""
        initials = {letter[:1] for letter in self.letters}
        return "".join(character for character in characters if character not in initials)

    def unspaced(self, line: str) -> str:
        """A line without the white space that is only layout."""
        if self.kind == "words":
            return " ".join(line.split())
        if self.kind != "characters":
            return "".join(line.split())
        if not self.letters:
            return line
        return "".join(letter for letter in line if letter in self.letters or not letter.isspace())

    def unnumbered(self, line: str) -> str:
        """A line without white space or position numbers, but with its gaps."""
        return self.unspaced(_NUMBERING.sub("", line) if self.molecular else line)

    def clean(self, line: str) -> str:
        """The residues of a line."""
        if line.isalpha():
            return line
        line = self.unnumbered(line)
        return line.replace("-", "").replace(".", "") if self.molecular else line

    def join(self, parts: list[str]) -> str:
        return (" " if self.kind == "words" else "").join(parts)


def nucleotide_share(text: str) -> float:
    """The fraction of `text` that is A, C, G, T, U or N."""
    return 1 - len(text.translate(_NUCLEOTIDES)) / len(text) if text else 0.0
