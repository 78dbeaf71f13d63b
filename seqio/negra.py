"""NEGRA's export format, versions 3 and 4: a row for each word and node, naming its parent."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import dropwhile

from scfgc.seqio.records import Bracketed
from scfgc.seqio.source import Line, Mistake, Result, Source, shown
from scfgc.seqio.treebank import sequence_of
from scfgc.seqio.trees import ROOT, with_leaves

_OPENING = re.compile(r"#(BOS\s+\S|FORMAT\s+\d|BOT\s+[A-Z])")
_NODE = re.compile(r"#([5-9][0-9]{2}|[1-9][0-9]{3,8})")
_NUMBER = re.compile(r"[0-9]{1,9}")
_COLUMNS = 5  # word, tag, morphology, edge, parent; version 4 has a lemma after the word


def is_export(source: Source) -> bool:
    first = next(dropwhile(lambda line: line.startswith("%%"), source.head()), "")
    return bool(_OPENING.match(first))


def read_export(source: Source) -> Iterator[Result]:
    """A tree for each sentence, under `ROOT`. Lemmas, morphology and edge labels are not read."""
    opened: Line | None = None
    rows: list[Line] = []
    in_table = False
    for number, line in source.lines():
        keyword, *rest = line.split()
        if keyword in ("#BOT", "#EOT"):
            in_table = keyword == "#BOT"
        elif keyword == "#BOS":
            if opened:
                yield _unclosed(source, *opened)
            opened, rows, in_table = (number, rest[0] if rest else ""), [], False
        elif in_table or keyword.startswith(("#FORMAT", "%%")):
            continue
        elif keyword != "#EOS":
            rows.append((number, line))
        elif opened:
            yield _sentence(source, *opened, rows)
            opened, rows = None, []
        else:
            yield source.bad_record(rows[0][0] if rows else number, "", "#BOS is missing")
            rows = []
    if opened:
        yield _unclosed(source, *opened)
    elif rows:
        yield source.bad_record(rows[0][0], "", "#BOS is missing")


def _unclosed(source: Source, line: int, title: str) -> Result:
    return source.bad_record(line, title, "the sentence that starts here lacks its #EOS")


def _sentence(source: Source, line: int, title: str, rows: list[Line]) -> Result:
    try:
        tree = _tree(rows)
    except Mistake as mistake:
        return source.bad_record(mistake.line, title, mistake.cause)
    return source.record(line, title, sequence_of(tree, source.residues), tree=tree)


def _tree(rows: list[Line]) -> Bracketed:
    # For each node: its children so far, each with its leftmost position.
    below: dict[int, list[tuple[int, Bracketed]]] = defaultdict(list)
    nodes: dict[int, tuple[int, str, int]] = {}
    first_child: dict[int, int] = {}
    length = 0
    for line, text in rows:
        word, label, parent = _fields(line, text)
        first_child.setdefault(parent, line)
        if not (node := _NODE.fullmatch(word)):
            below[parent].append((length, Bracketed(label, (word,), (length,))))
            length += 1
        elif nodes.setdefault(int(node[1]), (line, label, parent))[0] != line:
            raise Mistake(line, f"node {word} is repeated")
    for parent, line in first_child.items():
        if parent and parent not in nodes:
            raise Mistake(line, f"the parent #{parent} is missing")
    order, inner = [0], defaultdict(list)
    for number, (_, _, parent) in nodes.items():
        inner[parent].append(number)
    for number in order:
        order += inner[number]
    if cut_off := nodes.keys() - set(order):
        raise Mistake(nodes[min(cut_off)][0], f"node #{min(cut_off)} does not lead up to the root")
    for number in order[:0:-1]:
        line, label, parent = nodes[number]
        if not below[number]:
            raise Mistake(line, f"node #{number} has no children")
        below[parent].append((min(at for at, _ in below[number]), _joined(label, below[number])))
    tree = _joined(ROOT, below[0])
    tags = [node for node in tree.walk() if node.positions]
    return with_leaves(tree, [(tag.positions[0], str(tag.children[0])) for tag in tags])


def _joined(label: str, children: list[tuple[int, Bracketed]]) -> Bracketed:
    return Bracketed(label, tuple(child for _, child in sorted(children, key=lambda c: c[0])))


def _fields(line: int, text: str) -> tuple[str, str, int]:
    """A row's word, label and parent. Each secondary edge adds two columns, so parity tells."""
    fields = re.split(r"\s%%", text)[0].split()
    if len(fields) % 2 != _COLUMNS % 2:
        del fields[1]
    if len(fields) < _COLUMNS or not _NUMBER.fullmatch(fields[_COLUMNS - 1]):
        columns = "a word, a tag, morphology, an edge and a parent's number"
        raise Mistake(line, f"{shown(text)} does not have {columns}")
    return fields[0], fields[1], int(fields[_COLUMNS - 1])
