"""Counts of what was predicted rightly, and the fractions that follow from them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import ClassVar, TypeVar, cast

from scfgc.errors import SequenceError
from scfgc.infer.results import Pair

Pooled = TypeVar("Pooled", bound="Accuracy")


@dataclass(frozen=True)
class Accuracy:
    """Numbers of pairs, pooled over sequences, and the fractions that follow. `+` pools two.

    A fraction of nothing is None. `unparsed` sequences count, as having no predicted pair.

    >>> Accuracy.of(predicted=[(0, 9), (1, 7)], reference=[(0, 9)]).ppv
    0.5
    """

    unit: ClassVar[str] = "pairs"

    sequences: int = 0
    reference: int = 0
    predicted: int = 0
    correct: int = 0
    unparsed: int = 0
    _f1_sum: float = 0.0

    @classmethod
    def of(cls, predicted: Iterable[Pair] | None, reference: Iterable[Pair]) -> Accuracy:
        """The accuracy for one sequence. `predicted` is None if it has no parse."""
        found, known = set(predicted or ()), set(reference)
        correct = len(found & known)
        f1 = 2 * correct / (len(found) + len(known)) if found or known else 1.0
        return cls(1, len(known), len(found), correct, int(predicted is None), f1)

    def __add__(self, other: Pooled) -> Pooled:
        if not self.sequences:
            return other
        if not other.sequences:
            return cast(Pooled, self)
        if type(other) is not type(self):
            raise SequenceError("trees and structures cannot be evaluated together.")
        return type(other)(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def sensitivity(self) -> float | None:
        return _fraction(self.correct, self.reference)

    @property
    def ppv(self) -> float | None:
        return _fraction(self.correct, self.predicted)

    @property
    def f1(self) -> float | None:
        return _fraction(2 * self.correct, self.reference + self.predicted)

    @property
    def mean_f1(self) -> float | None:
        """The mean of the sequences' own F1, which is 1 where no pair is known or predicted."""
        return _fraction(self._f1_sum, self.sequences)


@dataclass(frozen=True)
class TreeAccuracy(Accuracy):
    """The same for labelled brackets, and how many tags and whole trees are right.

    The `discontinuous_` counts are of the brackets that have several spans.
    """

    unit: ClassVar[str] = "brackets"

    exact_sequences: int = 0
    tags: int = 0
    correct_tags: int = 0
    discontinuous_reference: int = 0
    discontinuous_predicted: int = 0
    discontinuous_correct: int = 0

    @property
    def precision(self) -> float | None:
        return self.ppv

    @property
    def recall(self) -> float | None:
        return self.sensitivity

    @property
    def exact(self) -> float | None:
        """The fraction of sentences whose brackets are all right."""
        return _fraction(self.exact_sequences, self.sequences)

    @property
    def tagging(self) -> float | None:
        return _fraction(self.correct_tags, self.tags)

    @property
    def discontinuous_f1(self) -> float | None:
        brackets = self.discontinuous_reference + self.discontinuous_predicted
        return _fraction(2 * self.discontinuous_correct, brackets)


def _fraction(part: float, whole: int) -> float | None:
    return part / whole if whole else None
