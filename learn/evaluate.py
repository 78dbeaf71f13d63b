"""How well predicted pairs or trees match known ones."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from scfgc.dsl.diagnostics import counted
from scfgc.errors import NoParse, ScfgError, SequenceError, TooLarge
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.constraints import pairs_of
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Decoder, Parser, decoded
from scfgc.infer.tagged import tagged_words
from scfgc.learn.accuracy import Accuracy as Accuracy
from scfgc.learn.corpus import Knots, OnError, Records, check_choice, known_pairs, records_of
from scfgc.learn.treebank.brackets import Conventions, parsed_nodes
from scfgc.learn.treebank.nodes import gold_of
from scfgc.seqio.records import Record


def evaluate(
    grammar: GrammarLike,
    records: Records,
    *,
    decode: Decoder | None = None,
    gamma: float | None = None,
    knots: Knots = "include",
    tagged: bool = False,
    max_length: int | None = None,
    keep_punctuation: bool = False,
    threads: int | None = 1,
    executor: Executor | None = None,
    on_record: Callable[[Record, Accuracy], object] | None = None,
    on_error: OnError = None,
) -> Accuracy:
    """Fold each record, and compare with its known structure; or parse it, if it has a tree.

    `records` is a file or an iterable of records. `knots="ignore"` leaves pseudoknots out of the
    known structures. `on_record` is given each record's own accuracy, in order. A record that
    cannot be evaluated raises an error; or, given `on_error`, that is called and the rest go on.

    Trees give a `TreeAccuracy`, by EVALB's conventions. `tagged` parses from the gold tags, and
    `keep_punctuation` counts punctuation in spans. Records longer than `max_length` are left out.
    """
    check_choice("knots", knots, "include", "ignore")
    parser = grammar if isinstance(grammar, Parser) else Parser(resolve(grammar))
    conventions = Conventions(max_length, keep_punctuation)
    attempt = partial(_attempt, Measure(parser, decode, gamma, knots, tagged, conventions))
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
            elif outcome is None:
                continue
            elif on_error is None:
                raise outcome
            else:
                on_error(outcome)
    if not total.sequences:
        raise nothing_to_evaluate(max_length)
    if total.unparsed and on_record is None:
        problem = (
            f"no parse for {counted(total.unparsed, 'record')}, whose {total.unit} count as missed"
        )
        warnings.warn(problem, stacklevel=2)
    return total


def nothing_to_evaluate(max_length: int | None) -> SequenceError:
    short = "" if max_length is None else f" and a length of at most {max_length:,}"
    return SequenceError(f"there are no records with a structure{short} to evaluate against.")


@dataclass(frozen=True)
class Measure:
    """Called with a record, it gives the accuracy of the prediction, or None for one too long."""

    parser: Parser
    decode: Decoder | None
    gamma: float | None
    knots: Knots
    tagged: bool
    conventions: Conventions

    def __call__(self, record: Record, threads: int = 1) -> Accuracy | None:
        if record.pairs is None and (record.tree or self.parser.grammar.alphabet.kind == "words"):
            return self._of_tree(record, threads)
        reference = known_pairs(record, self.knots)
        if reference is None:
            raise SequenceError("it has no structure to compare with.")
        codes = self.parser.encoder.encode(record.sequence)
        if not self.conventions.admits(codes):
            return None
        reference = pairs_of(reference, len(codes))
        try:
            found = decoded(self.parser, record.sequence, self.decode, self.gamma, threads=threads)
        except NoParse:
            return Accuracy.of(None, reference)
        return Accuracy.of(found[0], reference)

    def _of_tree(self, record: Record, threads: int) -> Accuracy | None:
        gold, words = gold_of(record, self.parser.grammar.alphabet.kind == "words")
        if not self.conventions.admits(words):
            return None
        try:
            best = self.parser.parse(
                tagged_words(record) if self.tagged else words, threads=threads
            )
        except NoParse:
            return self.conventions.accuracy(None, gold)
        return self.conventions.accuracy(parsed_nodes(best.tree), gold)


def _attempt(
    function: Callable[[Record], Accuracy | None], record: Record
) -> tuple[Record, Accuracy | ScfgError | None]:
    try:
        return record, function(record)
    except (SequenceError, TooLarge) as error:
        return record, type(error)(f"{record.where}: {error}")


def _length(record: Record) -> int:
    return len(record.sequence)
