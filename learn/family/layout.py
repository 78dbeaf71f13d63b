"""From a consensus structure to the nodes of a family grammar.

The consensus is a row of *slots*. The odd ones are its columns, and the even ones are the sites
between them, where residues may be inserted. A node yields one stretch of slots, or two within a
pseudoknot, and is known by those stretches.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from scfgc.learn.family.knots import Span, Spans, joins, knots_of
from scfgc.seqio.brackets import Pair


@dataclass(frozen=True)
class Step:
    """Takes slots from the two outer ends of `spans`, and leaves the rest, if any, to `inner`.

    `left` and `right` are columns, and a pair if both are set. `before` and `after` are the
    sites outside them.
    """

    spans: Spans
    before: int | None
    left: int | None
    right: int | None
    after: int | None
    inner: Spans | None

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(slot for slot in (self.left, self.right) if slot is not None)

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(slot for slot in (self.before, self.after) if slot is not None)


@dataclass(frozen=True)
class Join:
    """Divides `spans` among other nodes."""

    spans: Spans
    parts: tuple[Spans, ...]

    def components(self) -> list[list[tuple[Spans, int]]]:
        """For each of its components, the parts' components that it has, in order."""
        pieces = sorted((span, part, k) for part in self.parts for k, span in enumerate(part))
        return [
            [(part, k) for span, part, k in pieces if first <= span[0] <= last]
            for first, last in self.spans
        ]


Node = Step | Join


def layout(columns: int, pairs: Iterable[Pair]) -> dict[Spans, Node]:
    """The nodes for so many consensus columns, parents first. Two components must suffice."""
    structure = _Structure([(2 * i + 1, 2 * j + 1) for i, j in pairs])
    nodes: dict[Spans, Node] = {}
    waiting: list[Spans] = [((0, 2 * columns),)]
    while waiting:
        spans = waiting.pop()
        node = nodes[spans] = structure.node(spans)
        if isinstance(node, Join):
            waiting += reversed(node.parts)
        elif node.inner is not None:
            waiting.append(node.inner)
    return nodes


class _Structure:
    def __init__(self, pairs: list[Pair]) -> None:
        self.partner = dict(pairs) | {j: i for i, j in pairs}
        self.joins: dict[Spans, tuple[Spans, Spans]] = {}
        self.block_end = dict(pairs)  # of the closed pair or knot that opens at a slot
        for knot in knots_of(pairs):
            self.joins |= joins(knot) or {}
            self.block_end[knot[0][0]] = max(j for _, j in knot)

    def node(self, spans: Spans) -> Node:
        if spans in self.joins:
            return self._crossing(spans)
        first, last = spans[0][0], spans[-1][1]
        left, right = first + (first % 2 == 0), last - (last % 2 == 0)
        if left > right:
            return Step(spans, first, None, None, None, None)
        blocks = list(self._blocks(spans[0])) if len(spans) == 1 else []
        if len(blocks) > 1:
            # Unpaired columns go with one block, which has fewer lengths than the whole.
            return Join(spans, (((first, blocks[0][1]),), ((blocks[0][1] + 1, last),)))
        if left not in self.partner:
            return _step(spans, left, None, both_sites=left == right)
        if right not in self.partner:
            return _step(spans, None, right)
        if self.partner[left] == right:
            return _step(spans, left, right)
        if len(spans) == 1:
            return _step(spans, None, None, both_sites=True)
        return self._branch(spans, left, right)

    def _blocks(self, span: Span) -> Iterator[Span]:
        slot = span[0]
        while slot <= span[1]:
            if slot in self.partner:
                yield slot, self.block_end[slot]
                slot = self.block_end[slot]
            slot += 1

    def _branch(self, spans: Spans, left: int, right: int) -> Join:
        """A closed block that bulges out of a crossing stem."""
        (a, b), (c, d) = spans
        if self.partner[left] <= b:
            end = self.block_end[left]
            return Join(spans, (((a, end),), ((end + 1, b), (c, d))))
        start = min(slot for slot in range(c, d) if self.block_end.get(slot) == right)
        return Join(spans, (((a, b), (c, start - 1)), ((start, d),)))

    def _crossing(self, spans: Spans) -> Join:
        """Two sets of stems, with whatever lies between them at dimension 1."""
        parts = self.joins[spans]
        pieces = sorted(parts[0] + parts[1])
        ends = {last for _, last in spans}
        between = [
            ((last + 1, pieces[at + 1][0] - 1),)
            for at, (_, last) in enumerate(pieces)
            if last not in ends
        ]
        return Join(spans, tuple(sorted([*parts, *between])))


def _step(spans: Spans, left: int | None, right: int | None, both_sites: bool = False) -> Step:
    """The step that takes these columns, and the sites outside them."""
    first, last = spans[0][0], spans[-1][1]
    before = first if first % 2 == 0 and (both_sites or left is not None) else None
    after = last if last % 2 == 0 and (both_sites or right is not None) else None
    first += (before is not None) + (left is not None)
    last -= (after is not None) + (right is not None)
    inner = ((first, last),) if len(spans) == 1 else ((first, spans[0][1]), (spans[1][0], last))
    return Step(spans, before, left, right, after, inner if inner[0][0] <= inner[0][1] else None)
