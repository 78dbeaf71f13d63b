"""Bracketed trees, as the Penn Treebank and NLTK write them, or with positions: `2=word`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from scfgc.errors import FormatError
from scfgc.seqio.records import Bracketed, Record
from scfgc.seqio.residues import Residues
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


def as_if_read(tree: Bracketed, name: str, residues: Residues) -> Record:
    """The record of a tree from elsewhere, whose leaves may be numbered and its root unlabelled."""
    try:
        tree = _with_words(tree if tree.label else _unwrapped(tree.children), residues, 0)
    except Mistake as mistake:
        raise FormatError(f"{name}: {mistake.cause}") from None
    return Record(name, sequence_of(tree, residues), tree=tree)


def sequence_of(tree: Bracketed, residues: Residues) -> str:
    """The leaves; less the empty elements, for a grammar that would take them for unknown words."""
    unsaid = EMPTY_ELEMENT if residues.reads_any_word else None
    separator = " " if residues.kind in (None, "words") else ""
    return separator.join(word for _, word, label in leaves(tree) if label != unsaid)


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


def _nested(lines: list[Line]) -> Iterator[tuple[int, Bracketed]]:
    """Each tree as it is written, after the number of its first line."""
    labels: list[str] = []
    children: list[list[Bracketed | str]] = []
    start, previous = 0, ""
    for number, line in lines:
        for token in _TOKEN.findall(line):
            if token == "(":
                if not labels:
                    start = number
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
                node = Bracketed(label, below) if label else _unwrapped(below)
                if labels:
                    children[-1].append(node)
                else:
                    yield start, node
            elif previous == "(":
                labels[-1] = token
            else:
                children[-1].append(token)
            previous = token
    if labels:
        raise Mistake(start, "the tree that starts here lacks a ')'")


def _unwrapped(children: tuple[Bracketed | str, ...]) -> Bracketed:
    """The tree within parentheses that have no label."""
    if len(children) == 1 and isinstance(children[0], Bracketed):
        return children[0]
    return Bracketed(ROOT, children)


def _record(source: Source, line: int, tree: Bracketed) -> Result:
    try:
        tree = _with_words(tree, source.residues, line)
    except Mistake as mistake:
        return source.bad_record(line, "", mistake.cause)
    return source.record(line, "", sequence_of(tree, source.residues), tree=tree)


def _with_words(tree: Bracketed, residues: Residues, line: int) -> Bracketed:
    """The tree with the positions and escapes in its leaves read."""
    letters = residues.letters
    escapes = {old: new for old, new in _ESCAPES.items() if new in letters and old not in letters}
    written = [word for _, word, _ in leaves(tree)]
    placed = [(at, escapes.get(word, word)) for at, word in _placed(written, residues, line)]
    return tree if placed == list(enumerate(written)) else with_leaves(tree, placed)


def _placed(written: list[str], residues: Residues, line: int) -> list[tuple[int, str]]:
    """The position and word of each leaf. Leaves are numbered if half or more look it."""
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
