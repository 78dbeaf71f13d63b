"""Trees that have been predicted already, against the gold ones."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

from scfgc.dsl.diagnostics import counted, shown
from scfgc.dsl.grammar import Alphabet
from scfgc.errors import ScfgError, SequenceError
from scfgc.infer.results import Parse
from scfgc.learn.accuracy import TreeAccuracy
from scfgc.learn.corpus import OnError, Records, records_of
from scfgc.learn.treebank.brackets import Conventions, parsed_nodes
from scfgc.learn.treebank.nodes import Node, gold_of, nodes_of
from scfgc.seqio.records import Record
from scfgc.seqio.trees import escaped

_WORDS = Alphabet("words", ())
_Prediction = Record | Parse | ScfgError | None
_ENDED: Any = object()


def compare_trees(
    predicted: Records,
    gold: Records,
    *,
    max_length: int | None = None,
    keep_punctuation: bool = False,
    on_record: Callable[[Record, TreeAccuracy], object] | None = None,
    on_error: OnError = None,
) -> TreeAccuracy:
    """The accuracy of each predicted tree against the gold tree in the same place, pooled.

    `predicted` is a file of trees or of what `scfgc parse` prints; or it is a list of parses,
    records or NLTK trees, with None for no parse. The options are those of `evaluate`.
    """
    conventions = Conventions(max_length, keep_punctuation)
    total, pairs = TreeAccuracy(), 0
    for found, known in zip_longest(_predictions(predicted), _in_place(gold), fillvalue=_ENDED):
        if found is _ENDED or known is _ENDED:
            which = "predicted" if found is _ENDED else "gold"
            raise SequenceError(f"the {which} trees end after {pairs:,}, and the others go on.")
        pairs += 1
        try:
            accuracy = _compared(found, known, conventions)
        except ScfgError as error:
            if on_error is None:
                raise
            on_error(error)
            continue
        if accuracy is not None and isinstance(known, Record):
            total += accuracy
            if on_record is not None:
                on_record(known, accuracy)
    if not total.sequences:
        raise SequenceError("there are no trees to compare.")
    return total


def _compared(
    found: _Prediction, known: Record | ScfgError, conventions: Conventions
) -> TreeAccuracy | None:
    if isinstance(known, ScfgError):
        raise known
    if isinstance(found, ScfgError):
        raise found
    try:
        gold, words = gold_of(known)
    except SequenceError as error:
        raise SequenceError(f"{known.where}: {error}") from None
    if not conventions.admits(words):
        return None
    root: Node | None = None
    if isinstance(found, Parse):
        root = parsed_nodes(found.tree)
        _check_words(list(found.sequence), words, "the parse", known)
    elif found is not None and (found.tree is not None or found.sequence):
        if found.tree is None:
            raise SequenceError(f"{found.where}: it is not a tree.")
        root, its_words = nodes_of(found.tree)
        _check_words(its_words, words, found.where, known)
    return conventions.accuracy(root, gold)


def _check_words(found: list[str], words: list[str], where: str, gold: Record) -> None:
    there = f"the gold tree ({gold.where})"
    for position, (word, wanted) in enumerate(zip(found, words, strict=False), 1):
        if escaped(word) != escaped(wanted):
            problem = f"word {position} is {shown(word)}, and differs from {shown(wanted)}"
            raise SequenceError(f"{where}: {problem} in {there}.")
    if len(found) != len(words):
        problem = f"it has {counted(len(found), 'word')}, and {there} has {len(words):,}"
        raise SequenceError(f"{where}: {problem}.")


def _predictions(predicted: Records) -> Iterator[_Prediction]:
    if isinstance(predicted, str | os.PathLike) or hasattr(predicted, "leaves"):
        yield from _in_place(predicted)
        return
    for item in [predicted] if isinstance(predicted, Parse | Record) else predicted:
        yield from [item] if item is None or isinstance(item, Parse) else _in_place([item])


def _in_place(trees: Records) -> Iterator[Record | ScfgError]:
    """The records, with the error of each bad one in its place, so that later ones still match."""
    errors: deque[ScfgError] = deque()
    for record in records_of(trees, _WORDS, errors.append):
        while errors:
            yield errors.popleft()
        yield record
    yield from errors
