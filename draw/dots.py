"""Dot plots of pair probabilities."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from scfgc.draw.figure import COLOURS, GREY, INK, LITERAL, label, new_figure
from scfgc.errors import SequenceError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Smaller probabilities would be too small to see.
SMALLEST = 1e-3

_MOST_LETTERS = 130
_MOST_VECTOR_DOTS = 20_000


def dot_plot(
    sequence: Sequence[str],
    probabilities: Any,
    pairs: Iterable[tuple[int, int]] | None = None,
    title: str = "",
) -> Figure:
    """A square for each pair above the diagonal, whose area is its probability; `pairs` below it.

    `probabilities` is an n x n array. The picture numbers residues from 1.
    """
    import numpy as np

    length = len(sequence)
    probabilities = np.asarray(probabilities)
    if probabilities.shape != (length, length):
        raise SequenceError(f"a dot plot needs {length} x {length} probabilities")
    side = min(max(0.085 * length, 4.0), 9.0)
    figure = new_figure(side, side)
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    axes = figure.add_axes((0, 0, 1, 1))
    ends = (0.5, max(length, 1) + 0.5)
    axes.set(xlim=ends, ylim=ends[::-1], axisbelow=True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8, color=GREY, labelcolor="#666666", length=3)
    axes.spines[:].set_color(GREY)
    axes.grid(color="#E8E8E8", linewidth=0.5)
    axes.plot(ends, ends, color=GREY, linewidth=0.5)

    pitch = 72 * side / max(length, 1)
    full = max(0.92 * pitch, 1.5) ** 2
    square: dict[str, Any] = {"marker": "s", "linewidths": 0, "snap": False}
    rows, columns = np.nonzero(np.triu(probabilities >= SMALLEST, 1))
    areas = full * probabilities[rows, columns]
    many = len(rows) > _MOST_VECTOR_DOTS
    axes.scatter(columns + 1, rows + 1, areas, COLOURS[0], rasterized=many, **square)
    keys = [("pair probability, as area", COLOURS[0])]
    if pairs is not None:
        chosen = np.array(list(pairs)).reshape(-1, 2) + 1
        axes.scatter(chosen[:, 0], chosen[:, 1], full, COLOURS[1], **square)
        keys.append(("structure", COLOURS[1]))
    axes.legend(
        handles=[Line2D([], [], ls="", marker="s", color=hue, label=name) for name, hue in keys],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.25 / side),
        ncols=2,
        frameon=False,
        fontsize=9,
    )

    room = 0.0
    if length <= _MOST_LETTERS:
        size = min(9.0, 1.1 * pitch)
        style = {"size": size, "family": "monospace", "color": INK, **LITERAL}
        margin = 3 / pitch
        for position, residue in enumerate(sequence, 1):
            text = label(residue, 20)
            turn = 90 if len(text) > 1 else 0
            axes.text(
                position, 0.5 - margin, text, ha="center", va="bottom", rotation=turn, **style
            )
            axes.text(ends[1] + margin, position, text, ha="left", va="center_baseline", **style)
            room = max(room, size * (0.5 + 0.6 * len(text)))
    axes.set_title(label(title), loc="left", size=11, color=INK, pad=8 + room, **LITERAL)
    return figure
