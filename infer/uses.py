"""A derivation as a flat list of rule uses, and its tree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from scfgc.dsl.grammar import Grammar
from scfgc.infer.labels import labelled
from scfgc.infer.results import Span, Tree


class Use(NamedTuple):
    """A rule, by index, and the spans of its components."""

    rule: int
    spans: tuple[Span | None, ...]


def build_tree(grammar: Grammar, uses: Sequence[Use], sequence: str | list[str]) -> Tree:
    """The tree whose uses these are, parents first and children in the order of arguments."""
    built: list[Tree] = []
    for index, spans in reversed(uses):
        rule = grammar.rules[index]
        children = tuple(built.pop() for _ in rule.arguments)
        built.append(Tree(rule.symbol, rule.text, index, spans, children, sequence))
    return labelled(built.pop(), grammar)
