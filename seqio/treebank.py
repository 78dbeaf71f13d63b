"""Bracketed trees, as the Penn Treebank and NLTK write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from scfgc.seqio.records import Bracketed
from scfgc.seqio.source import Line, Result, Source, shown

# A tree that is still open after so many unindented lines is taken to lack a parenthesis.
MAX_UNINDENTED = 1000

_TOKEN = re.compile(r"[()]|[^\s()]+")
_ESCAPES = {"-LRB-": "(", "-RRB-": ")"}


def read_trees(source: Source) -> Iterator[Result]:
    """Trees on one line or many. A record's sequence is its tree's leaves."""
    for lines in _balanced(source, source.lines(), MAX_UNINDENTED):
        yield from _trees(source, lines)


def _balanced(source: Source, lines: Iterator[Line], patience: int) -> Iterator[list[Line]]:
    """Groups of lines that close all that they open, or that never will."""
    group: list[Line] = []
    depth = unindented = 0
    for number, line in lines:
        if not group and line.lstrip().startswith(source.comments):
            continue
        unindented += bool(group) and line.startswith("(")
        if unindented > patience:
            if patience:
                yield from _balanced(source, chain(group, [(number, line)], lines), 0)
                return
            yield group
            group, depth, unindented = [], 0, 0
        group.append((number, line))
        depth += line.count("(") - line.count(")")
        if depth <= 0:
            yield group
            group, depth, unindented = [], 0, 0
    if group:
        yield from _balanced(source, iter(group), 0) if patience else [group]


def _trees(source: Source, lines: list[Line]) -> Iterable[Result]:
    """The trees in a group of lines, or one error for them all."""
    letters = source.residues.letters
    escapes = {old: new for old, new in _ESCAPES.items() if new in letters and old not in letters}
    separator = " " if source.residues.kind in (None, "words") else ""
    found: list[tuple[int, str, Bracketed]] = []
    labels: list[str] = []
    children: list[list[Bracketed | str]] = []
    words: list[str] = []
    start, previous = 0, ""
    for number, line in lines:
        for token in _TOKEN.findall(line):
            if token == "(":
                if not labels:
                    start, words = number, []
                labels.append("")
                children.append([])
            elif not labels:
                fault = "closes nothing" if token == ")" else "is outside any tree"
                return [source.bad_record(number, "", f"{shown(token)} {fault}")]
            elif token == ")":
                node = Bracketed(labels.pop(), tuple(children.pop()))
                if not node.label:
                    # The Penn Treebank wraps each tree in parentheses with no label.
                    if labels or len(node.children) != 1 or isinstance(node.children[0], str):
                        return [source.bad_record(number, "", "a node has no label")]
                    node = node.children[0]
                if labels:
                    children[-1].append(node)
                else:
                    found.append((start, separator.join(words), node))
            elif previous == "(":
                labels[-1] = token
            else:
                words.append(escapes.get(token, token))
                children[-1].append(words[-1])
            previous = token
    if labels:
        return [source.bad_record(start, "", "the tree that starts here lacks a ')'")]
    return [source.record(line, "", sequence, tree=tree) for line, sequence, tree in found]
