"""Where each node can stand in a sequence, found from the start symbol downwards.

A node's *points* are the start of the sequence, the start and end of each component, and the end
of the sequence. Its *zone* bounds the distance between any two of them: `zone[a][b]` is the most
that point b can exceed point a. Bounds on single gaps would not do: a recursion such as
`I -> base I` moves a start without limit, yet cannot move it past the end.

Every cell in a node's zone reads only cells in its operands' zones, so kernels check no bounds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce

from scfgc.codegen.analyse import Lengths, solve
from scfgc.codegen.ir import ANY, UNBOUNDED, Bounds, Pattern, Steps, Term, saturate

Zone = tuple[tuple[int, ...], ...]
# All that a term's zones depend on: its pattern, its operands' lengths and its own.
_Shape = tuple[Pattern, tuple[Lengths | None, ...], Bounds]


def find_zones(
    steps: Steps, lengths: list[Lengths | None], window: Bounds | None
) -> list[Zone | None]:
    """Each node's zone, or None where no parse uses it.

    The root covers the sequence, or with `window` any stretch of such a length.
    """
    root = _ordered([(0, 0), ANY, (0, 0)] if window is None else [ANY, window, ANY])
    # For each node: its parents, each with the ways in which it is their operand.
    uses: list[dict[int, set[tuple[_Shape, int]]]] = [{} for _ in steps.nodes]
    for term in steps.terms:
        shape = _shape(term, lengths)
        for position, operand in enumerate(term.operands):
            uses[operand].setdefault(term.node, set()).add((shape, position))
    found: list[Zone | None] = [None] * len(steps.nodes)

    def evaluate(node: int) -> Zone | None:
        options = {root} if node == steps.root else set()
        for parent, ways in uses[node].items():
            zone = _tighten(found[parent], lengths[parent])
            for shape, position in ways:
                if (division := _divide(zone, shape)) is not None:
                    options.add(division[1 + position])
        return reduce(_join, options) if options else None

    solve([list(parents) for parents in uses], found, evaluate, _join)
    return [_tighten(zone, inside) for zone, inside in zip(found, lengths, strict=True)]


def divide(
    term: Term, zone: Zone | None, lengths: Sequence[Lengths | None]
) -> tuple[Zone, ...] | None:
    """The zone of all the points of `term`, then its operands' zones; None if it cannot apply."""
    return _divide(zone, _shape(term, lengths))


def between(zone: Zone, first: int, second: int) -> Bounds:
    """Bounds on the distance from one point to a later one."""
    return -zone[second][first], zone[first][second]


@lru_cache(maxsize=1 << 14)
def component_lengths(zone: Zone) -> Lengths:
    return tuple(between(zone, point, point + 1) for point in range(1, len(zone) - 1, 2))


@lru_cache(maxsize=1 << 14)
def exponent(zone: Zone) -> int:
    """The number of ways to place the zone's points in n residues, as a power of n."""
    return max(0, sum(zone[point][point + 1] == UNBOUNDED for point in range(len(zone) - 1)) - 1)


def is_free(zone: Zone) -> bool:
    """Whether a node of one component can have any amount of sequence on both sides."""
    return len(zone) == 4 and zone[0][1] == zone[2][3] == UNBOUNDED


def _shape(term: Term, lengths: Sequence[Lengths | None]) -> _Shape:
    return term.pattern, tuple(map(lengths.__getitem__, term.operands)), term.total


@lru_cache(maxsize=1 << 14)
def _divide(zone: Zone | None, shape: _Shape) -> tuple[Zone, ...] | None:
    pattern, known, total = shape
    operands = [found for found in known if found is not None]
    if zone is None or len(operands) < len(known):
        return None
    segments: list[Bounds] = [ANY]
    outer = [0]
    points = [[0] for _ in operands]
    for pieces in pattern:
        outer.append(len(segments))
        for operand, component in pieces:
            points[operand] += [len(segments), len(segments) + 1]
            segments.append(operands[operand][component])
        outer.append(len(segments))
        segments.append(ANY)
    outer.append(len(segments))
    matrix = [list(row) for row in _ordered(segments)]
    for a, row in zip(outer, zone, strict=True):
        for b, bound in zip(outer, row, strict=True):
            matrix[a][b] = min(matrix[a][b], bound)
    for start, end in zip(outer[1:-1:2], outer[2:-1:2], strict=True):
        _restrict(matrix, start, end, total if len(pattern) == 1 else (0, total[1]))
    whole = _close(matrix)
    if whole is None:
        return None
    own = [[*inner, len(segments)] for inner in points]
    return whole, *(tuple(tuple(whole[a][b] for b in ends) for a in ends) for ends in own)


@lru_cache(maxsize=1 << 14)
def _tighten(zone: Zone | None, lengths: Lengths | None) -> Zone | None:
    """`zone` within `lengths`. A free node gets every start, so that its rows are aligned."""
    if zone is None or lengths is None:
        return None
    order = _ordered([ANY, *(bounds for length in lengths for bounds in (length, ANY))])
    tight = _close([list(map(min, a, b)) for a, b in zip(zone, order, strict=True)])
    if tight is not None and is_free(tight):
        return _ordered([ANY, between(tight, 1, 2), ANY])
    return tight


def _ordered(segments: Sequence[Bounds]) -> Zone:
    """The zone of points in a row, with the given distances from each to the next."""
    size = len(segments) + 1
    matrix = [[0] * size for _ in range(size)]
    for a in range(size):
        for b in range(a + 1, size):
            matrix[a][b] = saturate(matrix[a][b - 1] + segments[b - 1][1])
            matrix[b][a] = matrix[b - 1][a] - segments[b - 1][0]
    return tuple(map(tuple, matrix))


def _restrict(matrix: list[list[int]], start: int, end: int, length: Bounds) -> None:
    matrix[start][end] = min(matrix[start][end], length[1])
    matrix[end][start] = min(matrix[end][start], -length[0])


def _close(matrix: list[list[int]]) -> Zone | None:
    """Every bound that follows from those in `matrix`, or None if they contradict each other."""
    for middle in range(len(matrix)):
        onward = matrix[middle]
        for a, row in enumerate(matrix):
            first = row[middle]
            if first < UNBOUNDED // 2:
                matrix[a] = [min(old, first + new) for old, new in zip(row, onward, strict=True)]
    if any(row[point] < 0 for point, row in enumerate(matrix)):
        return None
    return tuple(tuple(map(saturate, row)) for row in matrix)


@lru_cache(maxsize=1 << 14)
def _join(old: Zone, new: Zone, widen: bool = False) -> Zone:
    return tuple(
        tuple(UNBOUNDED if widen and b > a else max(a, b) for a, b in zip(*rows, strict=True))
        for rows in zip(old, new, strict=True)
    )
