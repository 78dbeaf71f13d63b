"""What lengths a grammar's symbols can yield, and the quantities that follow from that.

Only the rules, `when` and `limit` count. Zero weights play no part, so that weights stay data.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.analysis.lengthsets import LengthSets, mask, settled, up_to
from scfgc.dsl.diagnostics import error_at, shown
from scfgc.dsl.grammar import Grammar, Part, Range, Run
from scfgc.errors import GrammarError


class Yields(NamedTuple):
    """Whether each nonterminal, and each rule, can yield each total length from 0 to n."""

    nonterminals: dict[str, NDArray[np.bool_]]
    rules: NDArray[np.bool_]


def yields(grammar: Grammar, n: int) -> Yields:
    """The total lengths up to `n` that each nonterminal and rule can yield.

    They are exact, but for a plain grammar with very many limits on tuples, where they may include
    lengths that only the limits on single components rule out.
    """
    sets = up_to(grammar, n + 1)
    rows = _unpacked(list(sets.nonterminals.values()), n)
    return Yields(dict(zip(sets.nonterminals, rows, strict=True)), _unpacked(sets.rules, n))


def split_counts(grammar: Grammar, n: int) -> NDArray[np.float64]:
    """[rules, n + 1]: the ways to divide a length among a rule's symbols, c of definition 3.

    It is 0 at the lengths that the rule cannot yield.
    """
    sets = up_to(grammar, n + 1)
    counts = np.zeros((len(grammar.rules), n + 1))
    known: dict[tuple[int, ...], NDArray[np.float64]] = {}
    for index, rule in enumerate(grammar.rules):
        symbols = list(sets.arguments[index])
        fixed = 0
        for item in (item for component in rule.components for item in component):
            if isinstance(item, Run):
                symbols.append(mask(Range(item.low, item.high), n + 1))
            elif not isinstance(item, Part):
                fixed += 1
        if (key := tuple(sorted(symbols))) not in known:
            known[key] = _ways(key, n)
        ways = known[key][: max(0, n + 1 - fixed)]
        if not np.isfinite(ways).all():
            raise error_at(
                grammar,
                rule.place,
                f"{shown(rule.text)} has too many ways to divide a length of {n}. "
                "Break it into shorter rules.",
            )
        counts[index, fixed : fixed + len(ways)] = ways
    return counts * _unpacked(sets.rules, n)


def feasible(grammar: Grammar) -> NDArray[np.bool_]:
    """[rules, intervals]: whether the rule can yield some length in the interval."""
    return np.array(feasible_in(grammar, settled(grammar)), bool).reshape(
        -1, len(grammar.intervals)
    )


def feasible_in(grammar: Grammar, sets: LengthSets) -> list[list[bool]]:
    """`feasible`, from sets that are at hand."""
    masks = [mask(interval, sets.horizon) for interval in grammar.intervals]
    rows = {lengths: [bool(lengths & m) for m in masks] for lengths in set(sets.rules)}
    return [rows[lengths] for lengths in sets.rules]


def interval_index(grammar: Grammar, n: int) -> NDArray[np.intp]:
    """The interval of each length from 0 to `n`."""
    lows = [interval.low for interval in grammar.intervals]
    return np.searchsorted(lows, np.arange(n + 1), side="right") - 1


def log_length_prob(grammar: Grammar, n: int) -> float:
    """The natural log of the prior's probability for length `n`."""
    if not grammar.prior:
        raise GrammarError(
            f"{grammar.source.name}: the grammar has no prior over lengths. A length-dependent "
            "grammar gets one from training, or from a line such as 'prior = {70..79: 1}'."
        )
    for lengths, weight in grammar.prior:
        if n in lengths and lengths.high is not None and weight > 0:
            return math.log(weight) - math.log(lengths.high - lengths.low + 1)
    return -math.inf


def _unpacked(sets: list[int], n: int) -> NDArray[np.bool_]:
    size = (n + 1) // 8 + 1
    data = np.frombuffer(b"".join(bits.to_bytes(size, "little") for bits in sets), np.uint8)
    rows = np.unpackbits(data.reshape(len(sets), size), axis=1, count=n + 1, bitorder="little")
    return rows.view(np.bool_)


def _ways(symbols: tuple[int, ...], n: int) -> NDArray[np.float64]:
    """The convolution of the symbols' sets of lengths, up to `n`."""
    ways = np.ones(1)
    for row in _unpacked(list(symbols), n):
        lengths = np.flatnonzero(row)
        if not len(lengths):
            return np.zeros(1)
        ways = np.convolve(ways, row[: lengths[-1] + 1].astype(float))[: n + 1].astype(np.float64)
    return ways
