"""The labels that a grammar's nonterminals have in trees."""

from __future__ import annotations

from scfgc.dsl.grammar import Grammar


def label_of(grammar: Grammar, symbol: str) -> str:
    """A name up to its first `annotation` or `hidden` mark, but for one that begins it."""
    ends = (symbol.find(mark, 1) for mark in (grammar.annotation, grammar.hidden) if mark)
    return symbol[: min((end for end in ends if end > 0), default=None)]


def is_hidden(grammar: Grammar, symbol: str) -> bool:
    """Whether trees have the nonterminal's children in its place."""
    return bool(grammar.hidden) and grammar.hidden in symbol
