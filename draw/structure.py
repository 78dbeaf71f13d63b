"""Stem-loop drawings: helices as ladders, loops as circles, and knots as lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from scfgc.draw.figure import COLOURS, GREY, INK, LITERAL, label, new_figure
from scfgc.draw.layout import Backbone, Points, lay_out
from scfgc.draw.shading import Shading
from scfgc.errors import TooLarge
from scfgc.seqio.brackets import Pair, largest_nested

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_RESIDUES = 20_000

# In inches: from one residue to the next, the least at which letters are drawn, and the page.
_PITCH, _SMALLEST_LETTERED, _LARGEST = 0.17, 0.03, 20.0
# In steps from one residue to the next.
_DISC, _MARGIN = 0.8, 3.0
# How far the lines of a knot may bow, as a part of their length.
_BOWS = (0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3)
_MOST_BOWED = 50


def structure_diagram(
    sequence: Sequence[str], pairs: Iterable[Pair], title: str = "", shading: Shading | None = None
) -> Figure:
    """A largest nested subset of the pairs gives the shape, and the others are lines across it.

    Pairs are 0-based, and the picture numbers residues from 1.
    """
    if len(sequence) > MAX_RESIDUES:
        raise TooLarge(
            f"a stem-loop drawing holds at most {MAX_RESIDUES:,} residues, not {len(sequence):,}; "
            "draw the pairs as arcs"
        )
    pairs = set(pairs)
    nested = largest_nested(pairs)
    backbone = lay_out(nested, len(sequence))
    crossing = sorted(pairs.difference(nested))
    knots = _knots(backbone.residues, crossing)
    extent = _xy(np.concatenate([backbone.points, *knots])) if len(sequence) else np.zeros((1, 2))
    low, high = extent.min(0) - _MARGIN, extent.max(0) + _MARGIN
    pitch = min(_PITCH, _LARGEST / max(high - low))
    figure = new_figure(*(high - low) * pitch)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    axes.set_title(label(title), loc="left", size=11, color=INK, **LITERAL)
    if len(sequence):
        step = 72 * pitch
        _bonds(axes, backbone, nested, knots, step)
        _residues(axes, backbone.residues, sequence, crossing, shading, step)
        _numbers(axes, backbone, step)
    if shading:
        shading.add_key(axes, 0.05)
    return figure


def _bonds(
    axes: Axes, backbone: Backbone, nested: list[Pair], knots: list[Points], step: float
) -> None:
    """`step` is the distance between neighbouring residues, in points."""
    from matplotlib.collections import LineCollection

    axes.plot(*_xy(backbone.points).T, color=GREY, linewidth=max(0.09 * step, 0.3), zorder=1)
    places = backbone.residues
    rungs = [places[[i, j]] for i, j in nested]
    for lines, colour, width in ((rungs, COLOURS[0], 0.16), (knots, COLOURS[1], 0.07)):
        style: dict[str, Any] = {"colors": colour, "linewidths": max(width * step, 0.4)}
        axes.add_collection(LineCollection([*map(_xy, lines)], zorder=2, **style), autolim=False)


def _knots(places: Points, knots: list[Pair]) -> list[Points]:
    """A line for each pair. Those of one helix bow alike, to pass under few residues."""
    part = np.linspace(0, 1, 40)

    def line(pair: Pair, bow: float) -> Any:
        start, end = places[list(pair)]
        return start + (end - start) * (part + 4j * bow * part * (1 - part))

    def cost(helix: list[Pair], bow: float) -> float:
        points = np.concatenate([line(helix[at], bow) for at in (0, len(helix) // 2, -1)])
        return float((abs(points[:, None] - places) < 0.7).any(0).sum() + 15 * abs(bow))

    helices: list[list[Pair]] = []
    for i, j in knots:
        if not helices or abs(helices[-1][-1][0] - i) + abs(helices[-1][-1][1] - j) > 6:
            helices.append([])
        helices[-1].append((i, j))
    lines = []
    for helix in helices:
        bow = min(_BOWS, key=partial(cost, helix)) if len(helices) <= _MOST_BOWED else 0.0
        lines += [line(pair, bow) for pair in helix]
    return lines


def _residues(
    axes: Axes,
    places: Points,
    sequence: Sequence[str],
    knots: list[Pair],
    shading: Shading | None,
    step: float,
) -> None:
    lettered = step >= 72 * _SMALLEST_LETTERED
    faces = shading.colours() if shading else "white" if lettered else GREY
    in_knot = np.isin(np.arange(len(places)), knots)
    edge: dict[str, Any] = {
        "edgecolors": np.where(in_knot, COLOURS[1], GREY),
        "linewidths": np.where(in_knot, 0.08, 0.035) * step,
    }
    axes.scatter(places.real, places.imag, (_DISC * step) ** 2, faces, zorder=3, **edge)
    if not lettered:
        return
    inks = shading.inks() if shading else [INK] * len(places)
    style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "family": "monospace"}
    for place, residue, ink in zip(places, sequence, inks, strict=True):
        text = label(residue, 20)
        size = step * min(0.62, 1.3 / max(len(text), 1))
        letter = axes.text(place.real, place.imag, text, size=size, color=ink, **style, **LITERAL)
        letter.set(zorder=4, in_layout=False)


def _numbers(axes: Axes, backbone: Backbone, step: float) -> None:
    """Mark both ends, and number residues at intervals wherever there is room."""
    places, taken = backbone.residues, backbone.points
    size = max(0.55 * step, 5.0)
    # Half the height of the text, in steps.
    half = 0.5 * size / step
    every = 10 if half < 0.5 else 50 if half < 2 else 500
    marks = [(0, "5′"), (len(places) - 1, "3′")]
    marks += [(at - 1, str(at)) for at in range(every, len(places), every)]
    for order, (at, text) in enumerate(marks):
        is_end = order < 2
        radius = half * (1.8 if is_end else 0.4 + 0.55 * len(text))
        ahead = places[min(at + 1, len(places) - 1)] - places[max(at - 1, 0)] or 1
        # Past an end, or else to the outside; then ever further to each side of that.
        wanted = ahead / abs(ahead) * (-1, 1, 1j)[min(order, 2)]
        headings = wanted * np.exp(1j * np.radians([0, 30, -30, 60, -60, 90, -90, 180]))
        spots = places[at] + headings * (radius + 0.85)
        room = abs(spots[:, None] - taken).min(1) - radius
        best = int(np.argmax(room.clip(max=0.6)))
        if room[best] < 0.45 and not is_end:
            continue
        spot = spots[best]
        taken = np.append(taken, spot + radius * np.array([0, 0.5, -0.5]))
        style: dict[str, Any] = {"size": 1.4 * size, "color": INK, "weight": "bold"}
        if not is_end:
            style = {"size": size, "color": "#666666"}
            tick = places[at] + headings[best] * np.array([_DISC / 2, 0.8])
            axes.plot(tick.real, tick.imag, color=GREY, linewidth=0.04 * step, zorder=1)
        axes.text(spot.real, spot.imag, text, ha="center", va="center_baseline", **style)


def _xy(points: Points) -> Any:
    return np.column_stack([points.real, points.imag])
