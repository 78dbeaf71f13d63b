"""Parse trees, with the leaves in a row in the order of the sequence."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

from scfgc.draw.figure import COLOURS, GREY, INK, LITERAL, label, new_figure
from scfgc.errors import TooLarge

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_NODES = 5000

# In inches.
_CHARACTER = 0.085
_HALF_LINE = 0.075


@dataclass
class _Node:
    """`position` orders the leaves, and is None above them. `room` is the width needed."""

    depth: int
    text: str
    position: float | None
    colour: str
    room: float
    children: list[_Node] = field(default_factory=list)
    x: float = 0.0


def tree_diagram(outline: Sequence[tuple[int, str, int | None]], title: str = "") -> Figure:
    """Draw a tree from the (depth, text, position) of each node and leaf, parents first.

    Only a leaf has a position, its place in the sequence. Branches may cross.
    """
    if len(outline) > MAX_NODES:
        raise TooLarge(
            f"the tree has {len(outline):,} nodes and leaves, and at most {MAX_NODES:,} can be "
            "drawn; draw its pairs as arcs, or a subtree"
        )
    nodes = _link(outline)
    width = _place(nodes)
    levels = max(node.depth for node in nodes)
    step = max(0.25, min(0.5, 7 / max(levels, 1)))
    figure = new_figure(max(width, min(2 * width, 4)), step * levels + 0.3)
    from matplotlib.collections import LineCollection

    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, width), ylim=(step * levels + 0.15, -0.15))
    axes.set_axis_off()
    branches, drops = [], []
    for node in nodes:
        y = step * (node.depth if node.position is None else levels)
        style = {"ha": "center", "va": "center_baseline", "color": node.colour, **LITERAL}
        axes.text(node.x, y, node.text, size=10, **style)
        for child in node.children:
            arrival = (child.x, step * child.depth - _HALF_LINE)
            line = [(node.x, y + _HALF_LINE), arrival]
            if child.position is None:
                branches.append(line)
            else:
                drops.append([*line, (child.x, step * levels - _HALF_LINE)])
    axes.add_collection(LineCollection(drops, colors="#AAAAAA", linewidths=0.6), autolim=False)
    axes.add_collection(LineCollection(branches, colors="#444444", linewidths=0.9), autolim=False)
    axes.set_title(label(title), loc="left", size=11, color=INK, **LITERAL)
    return figure


def _link(outline: Sequence[tuple[int, str, int | None]]) -> list[_Node]:
    """The nodes, parents first. One that yields nothing gets the leaf ε."""
    nodes: list[_Node] = []
    path: list[_Node] = []
    last = -1.0
    for index, (depth, text, position) in enumerate(outline):
        text = label(text, 30)
        colour = COLOURS[0] if position is None else INK
        node = _Node(depth, text, position, colour, _room(text))
        if depth:
            path[depth - 1].children.append(node)
        path[depth:] = [node]
        nodes.append(node)
        if position is not None:
            last = position
        elif index + 1 == len(outline) or outline[index + 1][0] <= depth:
            node.children.append(_Node(depth + 1, "ε", last + 0.5, GREY, _room("ε")))
            nodes += node.children
    return nodes


def _room(text: str) -> float:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    capitals = sum(letter.isupper() for letter in text)
    return _CHARACTER * (len(text) + wide + 0.2 * capitals + (0.6 if len(text) == 1 else 1.2))


def _place(nodes: list[_Node]) -> float:
    """Centre each node over its children, but clear of its neighbours. Returns the whole width."""
    for node in nodes:
        if len(node.children) == 1:
            node.children[0].room = max(node.children[0].room, node.room)
    width = 0.0
    for leaf in sorted((n for n in nodes if not n.children), key=lambda n: n.position or 0):
        leaf.x = width + leaf.room / 2
        width += leaf.room
    inner = sorted((node for node in nodes if node.children), key=lambda node: -node.depth)
    for _, group in groupby(inner, key=lambda node: node.depth):
        level = list(group)
        for node in level:
            below = [child.x for child in node.children]
            node.x = (min(below) + max(below)) / 2
        edge = 0.0
        for node in sorted(level, key=lambda node: node.x):
            node.x = max(node.x, edge + node.room / 2)
            edge = node.x + node.room / 2
        width = max(width, edge)
    return width
