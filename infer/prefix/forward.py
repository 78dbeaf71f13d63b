"""Reading a sequence from left to right, for the probability of each word given those before."""

from __future__ import annotations

import math
import pickle
import threading
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.convert.productions import extension
from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Source
from scfgc.errors import ArgumentError, GrammarError, TooLarge
from scfgc.infer.engine.budget import amount
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Codes
from scfgc.infer.prefix.closure import Links, links_of
from scfgc.infer.prefix.rules import binary_rules
from scfgc.native.load import library
from scfgc.runtime.values import cached

if TYPE_CHECKING:
    from scfgc.native import prefix

_readers: WeakKeyDictionary[Engine, _Reader] = WeakKeyDictionary()
_lock = threading.Lock()


def prefix_log_probs(engine: Engine, codes: Codes) -> NDArray[np.float64]:
    _check_plain(engine)
    found = conditional_log_probs(engine, codes)[:-1]
    return np.where(np.isnan(found), -np.inf, found).cumsum()


def surprisal(engine: Engine, codes: Codes) -> NDArray[np.float64]:
    _check_plain(engine)
    return 0.0 - conditional_log_probs(engine, codes) / math.log(2)


def _check_plain(engine: Engine) -> None:
    """Raise an error that says why the grammar has no prefix probabilities, if it has none."""
    grammar = engine.grammar
    if found := extension(grammar):
        place, construct = found
        message = (
            "prefix probabilities need a plain context-free grammar, whose weights do not depend "
            f"on lengths or neighbours, and this one has {construct}."
        )
        raise error_at(grammar, place, message)
    if grammar.weights_free:
        raise GrammarError(
            f"{grammar.source.name}: prefix probabilities need weights that are probabilities, "
            "and these are free. Train the grammar, or give weights without 'weights free'."
        )
    if engine.max_span is not None:
        raise ArgumentError("prefix probabilities cannot bound the span of pairs (max_span)")


def conditional_log_probs(engine: Engine, codes: Codes) -> NDArray[np.float64]:
    """The log probability of each word given those before it, and last that of the end.

    After a word that is impossible, and so has -inf, the rest are undefined: NaN.
    """
    reader = _reader(engine)
    try:
        return reader.read(engine, codes, logs=False)
    except _OutOfRange:
        return reader.read(engine, codes, logs=True)


class _OutOfRange(Exception):
    """A plain value underflowed or overflowed, which logarithms never do."""


def _reader(engine: Engine) -> _Reader:
    with _lock:
        if engine not in _readers:
            _readers[engine] = _Reader(engine)
        return _readers[engine]


class _Reader:
    """A grammar's rules in native form, with plain weights and with logarithms."""

    def __init__(self, engine: Engine) -> None:
        inputs = pickle.dumps(replace(engine.grammar, source=Source(), warnings=()))
        make = partial(binary_rules, engine.grammar)
        self._rules = rules = cached(make, inputs, ("scfgc.infer.prefix", "scfgc.dsl"))
        self._size = len(rules.first) - 1
        self._native = library("prefix")
        parts = rules.binary, rules.units, rules.corners
        self._native_rules = [
            self._native.Rules(rules.first, *(self._links(part, logs) for part in parts), logs)
            for logs in (False, True)
        ]

    def _links(self, links: Links, logs: bool) -> prefix.Links:
        with np.errstate(divide="ignore"):
            weights = np.log(links.weights) if logs else links.weights
        made: prefix.Links = self._native.Links(self._size, links.targets, links.sources, weights)
        return made

    def read(self, engine: Engine, codes: Codes, logs: bool) -> NDArray[np.float64]:
        n, lexicon = len(codes), self._rules.lexicon
        found = np.full(n + 1, np.nan)
        if not n:
            found[0] = math.log(self._rules.empty) if self._rules.empty else -math.inf
            return found
        rows = 16 * (n + 1) * self._size
        try:
            _require(engine, n, rows)
            chart: prefix.Chart = self._native.Chart(self._native_rules[logs], n)
            for at, code in enumerate(codes.tolist()):
                _require(engine, n, rows + chart.entry_bytes)
                letters = engine.encoder.included(code)
                word = links_of([link for letter in letters for link in lexicon.get(letter, ())])
                found[at] = chart.read(self._links(word, logs))
                if chart.lost:
                    raise _OutOfRange
                if found[at] == -math.inf:
                    return found
        except MemoryError:
            raise TooLarge(f"the system refused the memory for the prefixes of {n:,}") from None
        found[n] = chart.end()
        return found


def _require(engine: Engine, n: int, need: int) -> None:
    if need > (limit := engine.budget.limit(need)):
        advice = "Raise --max-memory" if engine.budget.chosen else "Use a machine with more memory"
        raise TooLarge(
            f"the prefixes of a sequence of {n:,} need at least {amount(need)} of memory, and the "
            f"limit is {amount(limit)}. {advice}, or use shorter pieces."
        )
