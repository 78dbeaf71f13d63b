"""What `check` reports about a grammar."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

from scfgc.dsl.analysis.given_order import unordered_tables
from scfgc.dsl.analysis.lengths import feasible
from scfgc.dsl.analysis.termination import termination_probability
from scfgc.dsl.grammar import Grammar, Run
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.parser import Parser

# The precision of the fixed point is 1e-7, so a smaller shortfall is rounding.
_SURELY_TERMINATES = 1 - 1e-6


@dataclass(frozen=True)
class Report:
    """A grammar's size and cost.

    `parameters` counts the weights of rules, tables and runs, in every interval. Time and memory
    grow as the sequence's length to the power of their exponents, which their rules set. `memory`
    has the bytes that `best`, `inside` and `posterior` need at `length`, if that was given.
    `termination_probability` is None unless the grammar is plain, with weights that sum to 1.
    """

    nonterminals: int
    rules: int
    parameters: int
    dimension: int
    intervals: int
    time_exponent: int
    memory_exponent: int
    time_rule: str
    memory_rule: str
    termination_probability: float | None
    length: int | None
    memory: dict[str, int] | None
    warnings: tuple[str, ...]


def check(
    grammar: GrammarLike, *, length: int | None = None, max_span: int | None = None
) -> Report:
    """Analyse a grammar without compiling it. Raises `GrammarError` if it has mistakes."""
    grammar = resolve(grammar)
    parser = Parser(grammar, max_span=max_span)
    cost = parser.complexity
    terminates = termination_probability(grammar)
    algorithms: Final = ("best", "inside", "posterior")
    return Report(
        nonterminals=len(grammar.nonterminals),
        rules=len(grammar.rules),
        parameters=_parameters(grammar),
        dimension=max(symbol.dimension for symbol in grammar.nonterminals),
        intervals=len(grammar.intervals),
        time_exponent=cost.time_exponent,
        memory_exponent=cost.memory_exponent,
        time_rule=cost.time_rule,
        memory_rule=cost.memory_rule,
        termination_probability=terminates,
        length=length,
        memory=None if length is None else {a: parser.memory(length, a) for a in algorithms},
        warnings=(*grammar.warnings, *_warnings(grammar, terminates)),
    )


def _parameters(grammar: Grammar) -> int:
    items = (item for rule in grammar.rules for part in rule.components for item in part)
    runs = sum(len(item.weights) for item in items if isinstance(item, Run))
    tables = sum(len(row) for table in grammar.tables for row in table.rows)
    if grammar.length_dependent:
        return int(feasible(grammar).sum()) + tables
    return len(grammar.rules) + tables + runs


def _warnings(grammar: Grammar, terminates: float | None) -> list[str]:
    warnings = [
        f"{grammar.source.name}: the neighbours that table {name} is given may be drawn after it, "
        "so values may not be probabilities, and sequences cannot be sampled. Parsing still works."
        for name in unordered_tables(grammar)
    ]
    if terminates is not None and terminates < _SURELY_TERMINATES:
        warnings.append(
            f"{grammar.source.name}: a derivation terminates with probability {terminates:.6g}, so "
            "the probabilities of all sequences sum to less than 1. Train the grammar, or give "
            "more weight to the rules that end a recursion."
        )
    return warnings
