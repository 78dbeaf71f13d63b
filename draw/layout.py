"""Where each residue goes in a stem-loop drawing, so that nothing overlaps.

Points are complex numbers, and neighbouring residues are at least 1 apart. A *trunk* is a straight
run of helices, bulges and interior loops. It ends in a *ring*: a hairpin loop or a multiloop, drawn
as a circle. A *branch* is a trunk with all that it encloses.

Branches are laid out from the innermost, and each is rigid once done. Around a ring, a branch that
reaches back into the ring is moved out on a stalk, and two that touch get a longer stretch of the
ring between them. That always ends, as a stalk need be no longer than its branch is wide, and two
branches on bounded stalks cannot touch once their bases are far enough apart. Each branch keeps
the strip behind its base clear, which is where its own stalk may go.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scfgc.seqio.brackets import Pair

Points = NDArray[np.complex128]
_Curve = Callable[[NDArray[np.float64]], Any]

# The distance between the two residues of a pair.
RUNG = 1.6
# The least distance between two branches, and between a branch and the ring that it stands on.
_APART, _OFF_RING = 1.4, 0.8
_GROWTH = 1.15


@dataclass(frozen=True)
class Backbone:
    """A line from 5' to 3', in steps of at most about 1. `is_residue` marks the residues on it."""

    points: Points
    is_residue: NDArray[np.bool_]

    @property
    def residues(self) -> Points:
        return self.points[self.is_residue]

    def moved(self, turn: complex, shift: complex) -> Backbone:
        return Backbone(self.points * turn + shift, self.is_residue)


def lay_out(pairs: Iterable[Pair], length: int) -> Backbone:
    """The backbone of a nested structure. It runs clockwise, so the outside is to its left."""
    partner = dict(pairs)
    outermost, free = _loop(partner, 0, length)
    trunks: dict[int, list[Pair]] = {}
    todo = list(outermost)
    while todo:
        start = todo.pop()
        inner, trunk = [start], trunks.setdefault(start, [])
        while len(inner) == 1:
            trunk.append((inner[0], partner[inner[0]]))
            inner, _ = _loop(partner, inner[0] + 1, partner[inner[0]])
        todo += inner
    done: dict[int, Backbone] = {}
    for start, trunk in reversed(trunks.items()):
        inner, runs = _loop(partner, trunk[-1][0] + 1, trunk[-1][1])
        done[start] = _branch(trunk, [done.pop(i) for i in inner], runs)
    return _exterior([done.pop(i) for i in outermost], free)


def close_pairs(points: Points, distance: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of all two points less than `distance` apart, found through a grid."""
    column, row = (np.floor(x / distance).astype(np.int64) for x in (points.real, points.imag))
    cells = (column << 32) + row
    order = np.argsort(cells)
    cells = cells[order]
    own = np.arange(len(points))
    # In this order, a point's later neighbours are in two runs: in its column, and in the next.
    starts = np.concatenate([own + 1, np.searchsorted(cells, cells + (1 << 32) - 1)])
    ends = np.searchsorted(cells, np.concatenate([cells + 2, cells + (1 << 32) + 2]))
    counts = ends - starts
    first = order[np.repeat(np.tile(own, 2), counts)]
    second = order[np.arange(len(first)) + np.repeat(ends - np.cumsum(counts), counts)]
    near = abs(points[first] - points[second]) < distance
    return first[near], second[near]


def _loop(partner: dict[int, int], start: int, end: int) -> tuple[list[int], list[int]]:
    """Where the outermost pairs of start:end open, and the lengths of the unpaired runs around."""
    opening, runs = [], [0]
    while start < end:
        if start in partner:
            opening.append(start)
            runs.append(0)
            start = partner[start]
        else:
            runs[-1] += 1
        start += 1
    return opening, runs


def _branch(trunk: list[Pair], branches: list[Backbone], runs: list[int]) -> Backbone:
    """A branch that points up, with the middle of its first pair at 0."""
    left, right = _trunk(trunk)
    top = 1j * left.points[-1].imag
    # Upside down, with its last pair at 0, the trunk is one more branch on the ring.
    below = _joined([right, left]).moved(-1, top)
    steps = [float(max(run + 1, 1 if branches else 3)) for run in runs]
    ring = _fitted(_Ring([below, *branches], runs, steps, [0.0] * len(runs)), rooted=True)
    turn, shift = ring.frames()[1][0]
    whole = _joined(ring.pieces()).moved(-1 / turn, top + shift / turn)
    return _from(whole, len(right.points) + len(_stalk(ring.stalks[0]).points))


def _exterior(branches: list[Backbone], runs: list[int]) -> Backbone:
    """The exterior loop as an open ring. The opening is below, or else a lone branch is upright."""
    if not branches:
        headings = (np.arange(runs[0]) - runs[0] / 2) * 2 * math.pi / (runs[0] + 8)
        return Backbone(np.cumsum(np.exp(-1j * headings)), np.ones(runs[0], bool))
    # The opening counts as so many more residues, which are then left out.
    opening = 8 if len(branches) == 1 else 4
    around = [*runs[1:-1], runs[-1] + opening + runs[0]]
    steps = [run + 1.0 for run in around]
    ring = _fitted(_Ring(branches, around, steps, [0.0] * len(around)), rooted=False)
    whole = _joined(ring.pieces())
    at = np.flatnonzero(whole.is_residue)
    last = len(at) - runs[0] - opening - 1
    first = at[-runs[0]]
    down = whole.points[at[last + 1 : last + 1 + opening]].mean() if len(branches) > 1 else -1j
    whole = _from(whole, first).moved(-1j * abs(down) / down, 0)
    kept = (at[last] - first) % len(whole.points) + 1
    return Backbone(whole.points[:kept], whole.is_residue[:kept])


def _trunk(pairs: list[Pair]) -> tuple[Backbone, Backbone]:
    """The 5' side going up from the first pair to the last, and the 3' side coming down."""
    gaps = [(k - i - 1, j - m - 1) for (i, j), (k, m) in pairwise(pairs)]
    sides: tuple[list[Backbone], ...] = ([_residue(-RUNG / 2)], [_residue(-RUNG / 2)])
    height = 0.0
    for at, counts in enumerate(gaps):
        # Two loops with just one pair between them must lean away from each other.
        crowded = any(map(any, gaps[max(at - 1, 0) : at] + gaps[at + 1 : at + 2]))
        longer = _chord(max(counts), math.radians(60 if crowded else 85))
        rise = max(1.0, longer, _chord(min(counts), math.radians(50)))
        for side, count in zip(sides, counts, strict=True):
            if any(counts):
                side.append(_bulge(count, rise).moved(1, -RUNG / 2 + 1j * height))
            side.append(_residue(-RUNG / 2 + 1j * (height + rise)))
        height += rise
    left, mirrored = map(_joined, sides)
    return left, Backbone(-mirrored.points[::-1].conj(), mirrored.is_residue[::-1])


def _chord(count: int, lean: float) -> float:
    """The span of an arc of unit steps through `count` residues, whose first leans this far."""
    return math.sin(lean * (count + 1) / count) / math.sin(lean / count) if count else 1.0


def _bulge(count: int, rise: float) -> Backbone:
    """Residues between 0 and `rise` above it: on an arc to the left, if a line is too short."""
    if rise >= count + 1:
        return _spread(count, rise, lambda part: 1j * rise * part)
    lean = _solve(lambda angle: _chord(count, angle) - rise, 0.0, math.pi / 2)
    points = np.cumsum(1j * np.exp(1j * np.linspace(lean, -lean, count + 1)))[:-1]
    return Backbone(points, np.ones(count, bool))


@dataclass
class _Ring:
    """Branches clockwise around a circle about 0, each on a stalk that may have no length.

    After branch k come `runs[k]` residues, spread over `steps[k]` unit steps.
    """

    branches: list[Backbone]
    runs: list[int]
    steps: list[float]
    stalks: list[float]

    def frames(self) -> tuple[float, list[tuple[complex, complex]]]:
        """The radius, and the turn and shift that put each branch in its place."""
        count, steps = len(self.branches), sum(self.steps)

        def excess(radius: float) -> float:
            return count * _angle(RUNG, radius) + steps * _angle(1, radius) - 2 * math.pi

        radius = _solve(excess, RUNG / 2, count * RUNG + steps)
        base, angle, frames = math.sqrt(radius**2 - RUNG**2 / 4), 0.0, []
        for step, stalk in zip(self.steps, self.stalks, strict=True):
            turn = complex(math.cos(angle), -math.sin(angle))
            frames.append((turn, 1j * turn * (base + stalk)))
            angle += _angle(RUNG, radius) + step * _angle(1, radius)
        return radius, frames

    def pieces(self) -> list[Backbone]:
        """Each branch on its stalk, and then the stretch of the ring that follows it."""
        radius, frames = self.frames()
        pieces = []
        for k, frame in enumerate(frames):
            start = 1j * radius * frame[0] * np.exp(-0.5j * _angle(RUNG, radius))
            sweep = self.steps[k] * _angle(1, radius)
            arc = _spread(self.runs[k], self.steps[k], _clockwise(sweep))
            pieces += [self.stalked(k).moved(*frame), arc.moved(start, 0)]
        return pieces

    def stalked(self, k: int) -> Backbone:
        if not self.stalks[k]:
            return self.branches[k]
        up = _stalk(self.stalks[k])
        down = Backbone(up.points[::-1] + RUNG, up.is_residue)
        return _joined([up, self.branches[k], down])

    def faults(self, rooted: bool) -> tuple[list[int], set[tuple[int, int]]]:
        """The branches that reach into the ring, and the pairs of branches that touch.

        If `rooted`, branch 0 is the trunk, and the strip that continues it counts as part of it.
        """
        radius, frames = self.frames()
        inside = [
            k
            for k, (branch, (turn, shift)) in enumerate(zip(self.branches, frames, strict=True))
            if (abs(branch.points[1:-1] * turn + shift) < radius + _OFF_RING).any()
        ]
        if inside or len(frames) == 1:
            return inside, set()
        placed = [self.stalked(k).moved(*frame).points[1:-1] for k, frame in enumerate(frames)]
        owner = np.repeat(np.arange(len(placed)), [len(points) for points in placed])
        points = np.concatenate(placed)
        first, second = (owner[ends] for ends in close_pairs(points, _APART))
        touching = set(zip(first[first != second], second[first != second], strict=True))
        if rooted:
            behind = (abs(points.real) < RUNG / 2 + _APART) & (points.imag > radius) & (owner > 0)
            touching |= {(0, k) for k in np.unique(owner[behind])}
        return [], {(min(pair), max(pair)) for pair in touching}


def _fitted(ring: _Ring, rooted: bool) -> _Ring:
    """The ring, with its stalks and stretches grown until nothing touches, and then trimmed."""
    natural = list(ring.steps)
    while any(faults := ring.faults(rooted)):
        for k in faults[0]:
            ring.stalks[k] = ring.stalks[k] * _GROWTH + 1
        ends = np.cumsum([0.0, *ring.steps]) + RUNG * np.arange(len(natural) + 1)
        widened = set()
        for a, b in faults[1]:
            short = 2 * (ends[b] - ends[a]) <= ends[-1]
            widened |= {*range(a, b)} if short else {*range(b, len(natural)), *range(a)}
        for k in widened:
            ring.steps[k] = ring.steps[k] * _GROWTH + 0.3
    for sizes, least in ((ring.steps, natural), (ring.stalks, [0.0] * len(natural))):
        grown = [k for k in range(len(sizes)) if sizes[k] > least[k]]
        for k in sorted(grown, key=lambda k: least[k] - sizes[k])[:8]:
            for kept in (0.0, 0.5, 0.75):
                before, sizes[k] = sizes[k], least[k] + kept * (sizes[k] - least[k])
                if not any(ring.faults(rooted)):
                    break
                sizes[k] = before
    return ring


def _clockwise(sweep: float) -> _Curve:
    return lambda part: np.exp(-1j * sweep * part)


def _spread(count: int, length: float, curve: _Curve) -> Backbone:
    """Residues evenly along a curve from 0 to 1, whose ends are left out."""
    each = math.ceil(length / (count + 1) - 1e-9)
    places = np.arange(1, each * (count + 1))
    return Backbone(curve(places / (each * (count + 1))), places % each == 0)


def _stalk(length: float) -> Backbone:
    """The 5' side of a stalk, from the ring up to just below the branch's first residue."""
    heights = np.linspace(-length, 0, math.ceil(length), endpoint=False)
    return Backbone(1j * heights - RUNG / 2, np.zeros(len(heights), bool))


def _residue(point: complex) -> Backbone:
    return Backbone(np.array([point], complex), np.ones(1, bool))


def _joined(pieces: Sequence[Backbone]) -> Backbone:
    points, marks = [piece.points for piece in pieces], [piece.is_residue for piece in pieces]
    return Backbone(np.concatenate(points), np.concatenate(marks))


def _from(closed: Backbone, start: int) -> Backbone:
    return Backbone(np.roll(closed.points, -start), np.roll(closed.is_residue, -start))


def _angle(chord: float, radius: float) -> float:
    return 2 * math.asin(chord / (2 * radius))


def _solve(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function crosses 0, by bisection."""
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return high
