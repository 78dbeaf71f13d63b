"""From a derivation to the tree that the grammar's `annotation` and `hidden` lines describe."""

from __future__ import annotations

from dataclasses import replace

from scfgc.dsl.grammar import Grammar
from scfgc.dsl.labels import is_hidden, label_of
from scfgc.infer.results import Tree


def labelled(derivation: Tree, grammar: Grammar) -> Tree:
    """The tree with labels for symbols, and each hidden node's children in its place.

    A hidden root stays, unless one child covers all that it does.
    """
    if not grammar.annotation and not grammar.hidden:
        return derivation
    built: list[tuple[Tree, ...]] = []
    for node in reversed(list(derivation.walk())):
        children = tuple(tree for _ in node.children for tree in built.pop())
        is_needed = node is derivation and [child.spans for child in children] != [node.spans]
        if is_hidden(grammar, node.symbol) and not is_needed:
            built.append(children)
        else:
            built.append((replace(node, symbol=label_of(grammar, node.symbol), children=children),))
    return built[0][0]
