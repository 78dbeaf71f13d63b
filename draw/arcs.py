"""Arc diagrams: the sequence on a line, and an arc for each pair."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from scfgc.draw.figure import COLOURS, GREY, INK, LITERAL, label, new_figure
from scfgc.draw.shading import Shading
from scfgc.seqio.brackets import Pair, largest_nested

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
_LETTER = 0.115
_NARROWEST, _WIDEST = 3.0, 16.0
_TALLEST_ARC = 2.4
# The handle length with which a cubic Bezier curve best fits a quarter circle.
_HANDLE = 0.5523


def arc_diagram(
    sequence: Sequence[str],
    pairs: Iterable[Pair],
    reference: Iterable[Pair] | None = None,
    title: str = "",
    shading: Shading | None = None,
) -> Figure:
    """Crossing pairs get a second colour. With `reference`, drawn below, colour shows agreement.

    `shading` colours the residues, and a probability also the arcs above them. Pairs are 0-based,
    and the picture numbers residues from 1.
    """
    predicted = set(pairs)
    known = set(reference or ())
    if reference is None:
        nested = set(largest_nested(predicted))
        groups = [("nested", nested, set[Pair]()), ("crossing", predicted - nested, set[Pair]())]
    else:
        groups = [
            ("in both", predicted & known, predicted & known),
            ("predicted only", predicted - known, set()),
            ("reference only", set(), known - predicted),
        ]

    length = max(len(sequence), 1)
    wanted = length * _pitch(sequence)
    width = min(max(wanted, _NARROWEST), _WIDEST)
    step = width / length
    longest = [max((j - i for i, j in side), default=1) * step / 2 for side in (predicted, known)]
    squash = min(1.0, _TALLEST_ARC / max(longest))
    lettered = wanted <= 1.6 * _WIDEST
    gap = 0.1 if lettered or shading else 0.01
    top = gap + longest[0] * squash + 0.05
    bottom = gap + (0.05 if reference is None else longest[1] * squash + 0.1)

    figure = new_figure(width, top + bottom)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0.5, length + 0.5), ylim=(-bottom, top), yticks=[])
    _ruler(axes, width)
    if shading:
        band = (0.5, length + 0.5, -0.8 * gap, 0.8 * gap)
        axes.imshow(shading.colours()[None], extent=band, aspect="auto", interpolation="none")
    if lettered:
        inks = shading.inks() if shading else [INK] * len(sequence)
        size = 9 * min(1.0, width / wanted)
        place: dict[str, Any] = {"ha": "center", "va": "center_baseline", "family": "monospace"}
        for position, (residue, ink) in enumerate(zip(sequence, inks, strict=True), 1):
            axes.text(position, 0, label(residue, 20), size=size, color=ink, **place, **LITERAL)
    elif not shading:
        axes.axhline(0, color=INK, linewidth=0.8)

    from matplotlib.lines import Line2D

    thickness = min(1.5, max(0.55, step * 25))
    keys = []
    if shading and shading.quantity == "probability":
        shades = shading.colours()
        for i, j in sorted(predicted):
            _arcs(axes, {(i, j)}, gap, step * squash, shades[i], thickness)
        groups = [(name, set(), below) for name, _, below in groups]
    for (name, above, below), colour in zip(groups, (*COLOURS[:2], GREY), strict=False):
        _arcs(axes, above, gap, step * squash, colour, thickness)
        _arcs(axes, below, -gap, -step * squash, colour, thickness)
        if above or below or not shading:
            keys.append(Line2D([], [], color=colour, label=f"{name} ({len(above | below)})"))
    has_legend = bool(keys and (reference is not None or groups[1][1]))
    if shading:
        shading.add_key(axes, 0.65 if has_legend else 0.35)
    if has_legend:
        under = (0.5, -0.25 / (top + bottom))
        axes.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=under,
            ncols=3,
            frameon=False,
            fontsize=9,
        )
    if reference is not None:
        for name, y, edge in (("predicted", 0.1, "bottom"), ("reference", -0.1, "top")):
            place = {"ha": "right", "va": edge, "rotation": "vertical"}
            axes.text(0.5 - 0.05 / step, y, name, size=9, color=GREY, **place)
    axes.set_title(label(title), loc="left", size=11, color=INK, **LITERAL)
    return figure


def _pitch(sequence: Sequence[str]) -> float:
    """The room that each residue's text needs."""
    longest = max((len(label(residue, 20)) for residue in set(sequence)), default=1)
    return _LETTER if longest == 1 else 0.08 * (longest + 1)


def _ruler(axes: Axes, width: float) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(int(width * 1.2), integer=True, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8, color=GREY, labelcolor="#666666", length=3)
    for side, spine in axes.spines.items():
        spine.set(visible=side == "bottom", color=GREY, linewidth=0.5)


def _arcs(
    axes: Axes, pairs: set[Pair], base: float, rise: float, colour: Any, thickness: float
) -> None:
    """Half ellipses that stand on `base`, and rise by `rise` for each residue of their radius."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    shape = [(-1, 0), (-1, _HANDLE), (-_HANDLE, 1), (0, 1), (_HANDLE, 1), (1, _HANDLE), (1, 0)]
    points = [
        ((i + j) / 2 + 1 + x * (j - i) / 2, base + y * rise * (j - i) / 2)
        for i, j in sorted(pairs)
        for x, y in shape
    ]
    if points:
        path = Path(points, ([Path.MOVETO] + [Path.CURVE4] * 6) * len(pairs))
        axes.add_artist(PathPatch(path, fill=False, edgecolor=colour, linewidth=thickness))
