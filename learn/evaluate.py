"""How well predicted pairs match known ones."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import astuple, dataclass
from functools import partial

from scfgc.dsl.diagnostics import counted
from scfgc.errors import NoParse, ScfgError, SequenceError, TooLarge
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.constraints import pairs_of
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Decoder, Parser, decoded
from scfgc.infer.results import Pair
from scfgc.learn.corpus import Knots, OnError, Records, check_choice, known_pairs, records_of
from scfgc.seqio.records import Record


@dataclass(frozen=True)
class Accuracy:
    """Numbers of pairs, pooled over sequences, and the fractions that follow. `+` pools two.

    A fraction of nothing is None. `unparsed` sequences count, as having no predicted pair.

    >>> Accuracy.of(predicted=[(0, 9), (1, 7)], reference=[(0, 9)]).ppv
    0.5
    """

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

    def __add__(self, other: Accuracy) -> Accuracy:
        return Accuracy(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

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


def evaluate(
    grammar: GrammarLike,
    records: Records,
    *,
    decode: Decoder | None = None,
    gamma: float | None = None,
    knots: Knots = "include",
    threads: int | None = 1,
    executor: Executor | None = None,
    on_record: Callable[[Record, Accuracy], object] | None = None,
    on_error: OnError = None,
) -> Accuracy:
    """Fold each record, and compare with its known structure.

    `records` is a file or an iterable of records. `knots="ignore"` leaves pseudoknots out of the
    known structures. `on_record` is given each record's own accuracy, in order. A record that
    cannot be evaluated raises an error; or, given `on_error`, that is called and the rest go on.
    """
    check_choice("knots", knots, "include", "ignore")
    parser = grammar if isinstance(grammar, Parser) else Parser(resolve(grammar))
    attempt = partial(_attempt, partial(accuracy_of, parser, decode, gamma, knots))
    stream = records_of(records, parser.grammar.alphabet, on_error)
    total = Accuracy()
    with closing(
        ordered_map(attempt, stream, threads=threads, executor=executor, size=_length)
    ) as outcomes:
        for record, outcome in outcomes:
            if isinstance(outcome, Accuracy):
                total += outcome
                if on_record is not None:
                    on_record(record, outcome)
            elif on_error is None:
                raise outcome
            else:
                on_error(outcome)
    if not total.sequences:
        raise SequenceError("there are no records with a structure to evaluate against.")
    if total.unparsed and on_record is None:
        problem = f"no parse for {counted(total.unparsed, 'record')}, whose pairs count as missed"
        warnings.warn(problem, stacklevel=2)
    return total


def accuracy_of(
    parser: Parser,
    decode: Decoder | None,
    gamma: float | None,
    knots: Knots,
    record: Record,
    threads: int = 1,
) -> Accuracy:
    """The accuracy of one record's predicted structure."""
    reference = known_pairs(record, knots)
    if reference is None:
        raise SequenceError("it has no structure to compare with.")
    reference = pairs_of(reference, len(parser.encoder.encode(record.sequence)))
    try:
        predicted = decoded(parser, record.sequence, decode, gamma, threads=threads)[0]
    except NoParse:
        return Accuracy.of(None, reference)
    return Accuracy.of(predicted, reference)


def _attempt(
    function: Callable[[Record], Accuracy], record: Record
) -> tuple[Record, Accuracy | ScfgError]:
    try:
        return record, function(record)
    except (SequenceError, TooLarge) as error:
        return record, type(error)(f"{record.where}: {error}")


def _length(record: Record) -> int:
    return len(record.sequence)


def _fraction(part: float, whole: int) -> float | None:
    return part / whole if whole else None
