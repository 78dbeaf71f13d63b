"""Which characters of a file are residues, and which are only layout."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from scfgc.errors import FormatError
from scfgc.seqio.numbering import without_positions

_MOLECULES = ("rna", "dna", "protein")
_ANY_POSITION = re.compile(r"(?<!\S)(?:-\d[\d.]*|\d+\.\d+)(?!\S)|(?<![^\s.-])\d+|(?<!\d)\d+(?!\S)")
_NUCLEOTIDES = dict.fromkeys(map(ord, "ACGTUNacgtun"))
_PROTEIN = re.compile(r"[A-Z]+\*?")
_PREFIX = re.compile(r"[rmdf*+](?=[ACGTUrmdf+])|/\w[\w-]{1,20}/")
_JUDGED = 1000  # characters, which are enough to tell a sequence by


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

    @property
    def nucleic(self) -> bool:
        return self.kind in (None, "rna", "dna")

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

    def parts(self, lines: Iterable[str]) -> Iterator[str]:
        """Each line of one sequence without its layout. In a molecule, every gap is `-`."""
        if not self.molecular:
            return map(self.unspaced, lines)
        return (part.replace(".", "-") for part in without_positions(lines))

    def row(self, lines: Iterable[str]) -> str:
        """The `parts`, joined."""
        return (" " if self.kind == "words" else "").join(self.parts(lines))

    def clean(self, line: str) -> str:
        """The residues of a sequence that is all on this line."""
        if line.isalpha():
            return line
        return self.row([line]).replace("-", "") if self.molecular else self.unspaced(line)

    def unnumbered(self, line: str) -> str:
        """A line less all that could be a position. Only a known length can show that it was."""
        return self.unspaced(_ANY_POSITION.sub("", line) if self.molecular else line)

    def resembles(self, text: str) -> bool:
        """Whether the text is more like a sequence than like a name, a number or prose."""
        if self.kind == "words":
            words = text.split()
            return bool(words) and 2 * len(self.letters.intersection(words)) >= len(set(words))
        letters = self.clean(text.lstrip("-. ")[:_JUDGED] if self.molecular else text)
        if not self.molecular:
            return bool(letters) and self.letters.issuperset(letters)
        if self.kind == "protein":
            return bool(_PROTEIN.fullmatch(letters))
        if not letters.islower():
            letters = _PREFIX.sub("", letters)
        return nucleotide_share(letters) >= (0.9 if len(letters) < 25 else 0.7)


def nucleotide_share(text: str) -> float:
    """The fraction of `text` that is A, C, G, T, U or N."""
    return 1 - len(text.translate(_NUCLEOTIDES)) / len(text) if text else 0.0
