"""Bracketed trees, as the Penn Treebank and NLTK write them, or with positions: `2=word`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from scfgc.seqio.records import Bracketed
from scfgc.seqio.source import Line, Mistake, Result, Source, shown
from scfgc.seqio.trees import EMPTY_ELEMENT, ROOT, ROOTS, leaves, with_leaves

# A tree that is still open after so many unindented lines is taken to lack a parenthesis.
MAX_UNINDENTED = 1000
PARSES_HEADER = "name\trank\tlog_prob\ttree"

_TOKEN = re.compile(r"[()]|[^\s()]+")
_ESCAPES = {"-LRB-": "(", "-RRB-": ")"}
_NUMBERED = re.compile(r"([0-9]{1,9})=(.+)")
_OPENS_ROOT = re.compile(rf"\(\s*(\(|$|(?:{'|'.join(ROOTS)})(?![^\s(]))")


def read_trees(source: Source) -> Iterator[Result]:
    """Trees on one line or many. A record's sequence is its tree's leaves."""
    for lines in _with_indented(_balanced(source, source.lines(), MAX_UNINDENTED)):
        yield from _trees(source, lines)


def read_parses(source: Source) -> Iterator[Result]:
    """The best trees in the table that `scfgc parse` prints. No parse is a record with no tree."""
    for number, line in source.lines():
        fields = line.split("\t")
        if len(fields) != len(PARSES_HEADER.split("\t")):
            yield source.bad_record(number, "", "this is not a row that `scfgc parse` prints")
        elif not fields[1]:
            yield source.record(number, "", "")
        elif fields[1] == "1":
            yield from _trees(source, [(number, fields[-1])])


def tree_record(source: Source, line: int, title: str, tree: Bracketed, words: list[str]) -> Result:
    """The record of a tree whose leaves, as they are written, are `words`."""
    residues = source.residues
    if residues.reads_any_word or any(node.positions for node in tree.walk()):
        # A grammar that reads any word would take a trace for one.
        unsaid = EMPTY_ELEMENT if residues.reads_any_word else None
        words = [word for _, word, label in leaves(tree) if label != unsaid]
    separator = " " if residues.kind in (None, "words") else ""
    return source.record(line, title, separator.join(words), tree=tree)


def _balanced(source: Source, lines: Iterator[Line], patience: int) -> Iterator[list[Line]]:
    """Groups of lines that close all that they open, or that never will."""
    group: list[Line] = []
    depth = unindented = 0
    for number, line in lines:
        if not group and line.lstrip().startswith(source.comments):
            continue
        unindented += bool(group) and line.startswith("(")
        if unindented > patience or (unindented and _open_alike(group[0][1], line)):
            if unindented > patience > 0:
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


def _open_alike(first: str, line: str) -> bool:
    """Whether both lines open the same root, which never stands inside another."""
    one, other = _OPENS_ROOT.match(first), _OPENS_ROOT.match(line)
    return bool(one and other and one[1] == other[1])


def _with_indented(groups: Iterator[list[Line]]) -> Iterator[list[Line]]:
    """Each group with the more indented ones after it, which one ')' too many has cut off."""

    def indent(group: list[Line]) -> int:
        return len(group[0][1]) - len(group[0][1].lstrip())

    held: list[Line] = []
    for group in groups:
        first = group[0][1].lstrip()
        suspect = len(held) > 1 or first.count(")") > first.count("(")
        if held and suspect and indent(group) > indent(held) and not _OPENS_ROOT.match(first):
            held += group
            continue
        if held:
            yield held
        held = group
    if held:
        yield held


def _trees(source: Source, lines: list[Line]) -> Iterable[Result]:
    """The trees in a group of lines, or one error for them all."""
    try:
        found = list(_nested(lines))
    except Mistake as mistake:
        return [source.bad_record(mistake.line, "", mistake.cause)]
    return [_record(source, *each) for each in found]


def _nested(lines: list[Line]) -> Iterator[tuple[int, Bracketed, list[str]]]:
    """Each tree as it is written, with its first line and its leaves."""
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
                raise Mistake(number, f"{shown(token)} {fault}")
            elif token == ")":
                label, below = labels.pop(), tuple(children.pop())
                # The Penn Treebank wraps each tree in parentheses with no label.
                if not label and (labels or not below or any(isinstance(c, str) for c in below)):
                    raise Mistake(number, "a node has no label")
                node = Bracketed(label or ROOT, below)
                if labels:
                    children[-1].append(node)
                elif not label and len(below) == 1 and isinstance(below[0], Bracketed):
                    yield start, below[0], words
                else:
                    yield start, node, words
            elif previous == "(":
                labels[-1] = token
            else:
                words.append(token)
                children[-1].append(token)
            previous = token
    if labels:
        raise Mistake(start, "the tree that starts here lacks a ')'")


def _record(source: Source, line: int, tree: Bracketed, written: list[str]) -> Result:
    letters = source.residues.letters
    escapes = {old: new for old, new in _ESCAPES.items() if new in letters and old not in letters}
    try:
        placed = _placed(source, line, written)
    except Mistake as mistake:
        return source.bad_record(mistake.line, "", mistake.cause)
    placed = [(position, escapes.get(word, word)) for position, word in placed]
    if placed != list(enumerate(written)):
        tree = with_leaves(tree, placed)
    return tree_record(source, line, "", tree, [word for _, word in placed])


def _placed(source: Source, line: int, written: list[str]) -> list[tuple[int, str]]:
    """The position and word of each leaf. Leaves are numbered if half or more look it."""
    residues = source.residues
    matches = [None if leaf in residues.letters else _NUMBERED.fullmatch(leaf) for leaf in written]
    spelled = residues.kind == "characters" and "=" in residues.letters
    if spelled or 2 * matches.count(None) > len(matches):
        return list(enumerate(written))
    placed: dict[int, str] = {}
    for leaf, match in zip(written, matches, strict=True):
        if match is None:
            raise Mistake(line, f"the position of {shown(leaf)} is missing")
        if int(match[1]) in placed:
            raise Mistake(line, f"position {int(match[1])} is repeated")
        placed[int(match[1])] = match[2]
    if missing := set(range(len(placed))).difference(placed):
        raise Mistake(line, f"position {min(missing)} is missing; positions count from 0")
    return list(placed.items())
