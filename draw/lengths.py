"""Rule weights against length."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from scfgc.draw.figure import COLOURS, GREY, INK, LITERAL, label, new_figure
from scfgc.errors import ScfgError, TooLarge

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 60

_DASHES = ("-", "--", ":")
_MOST_RULES = len(COLOURS) * len(_DASHES)
_LINEAR_UP_TO = 150

Weights = Sequence[float | None]


def length_plot(
    intervals: Sequence[tuple[int, int | None]],
    weights: Mapping[str, Mapping[str, Weights]],
    title: str = "",
) -> Figure:
    """A panel for each nonterminal, in which each rule has a step for each interval.

    Intervals are inclusive, and the last may be open. `weights[nonterminal][rule]` has an entry
    for each, which is None where the rule can yield no such length.
    """
    if not weights or not intervals:
        raise ScfgError("there are no weights to draw")
    if len(weights) > MAX_PANELS:
        raise TooLarge(f"at most {MAX_PANELS} nonterminals can be drawn, not {len(weights):,}")
    last, high = intervals[-1]
    end = last + max(4, last // 4) if high is None else high + 1
    edges = [low - 0.5 for low, _ in intervals] + [end - 0.5]

    heights = [max(1.7, 0.2 * min(len(rules), _MOST_RULES + 1)) for rules in weights.values()]
    figure = new_figure(6.5, sum(heights) + 0.55 * (len(heights) - 1))
    spacing = 0.55 * len(heights) / sum(heights)
    grid = figure.add_gridspec(
        len(heights), left=0, right=1, bottom=0, top=1, hspace=spacing, height_ratios=heights
    )
    for index, (symbol, rules) in enumerate(weights.items()):
        axes = figure.add_subplot(grid[index])
        _length_axis(axes, edges, last if high is None else None)
        _steps(axes, edges, rules)
        axes.set_title(label(symbol), loc="left", size=10, color=INK, weight="bold", **LITERAL)
    axes.set_xlabel("length", size=9)
    above = 1 + 0.35 / figure.get_figheight()
    if title:
        figure.text(0, above, label(title), size=11, color=INK, **LITERAL)
    return figure


def _length_axis(axes: Axes, edges: list[float], open_from: int | None) -> None:
    from matplotlib.ticker import MaxNLocator

    if edges[-1] > _LINEAR_UP_TO:
        axes.set_xscale("symlog", linthresh=10, linscale=0.5)
        ticks = [0] + [m * 10**e for e in range(len(str(int(edges[-1])))) for m in (1, 2, 5)][2:]
        axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        axes.minorticks_off()
    else:
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlim(edges[0], edges[-1])
    if open_from is not None:
        axes.axvspan(open_from - 0.5, edges[-1], color="#F0F0F0", linewidth=0, zorder=0)
        axes.set_title(f"{open_from} and longer", loc="right", size=8, color=GREY)
    axes.set_ylabel("weight", size=9)
    axes.tick_params(labelsize=8, color=GREY, labelcolor="#666666", length=3)
    axes.spines[:].set_color(GREY)
    axes.spines[["top", "right"]].set_visible(False)


def _coincide(first: Weights, second: Weights) -> bool:
    """Whether they are equal in most of the intervals that both have."""
    pairs = [(a, b) for a, b in zip(first, second, strict=True) if a is not None and b is not None]
    return 2 * sum(math.isclose(a, b) for a, b in pairs) > len(pairs)


def _steps(axes: Axes, edges: list[float], rules: Mapping[str, Weights]) -> None:
    """Draw the rules, or as many of the heaviest as can be told apart."""
    peaks = {rule: max((w for w in row if w is not None), default=0) for rule, row in rules.items()}
    heaviest = set(sorted(peaks, key=lambda rule: -peaks[rule])[:_MOST_RULES])
    drawn = [rule for rule in rules if rule in heaviest]
    lines = []
    for index, rule in enumerate(drawn):
        dash, colour = divmod(index, len(COLOURS))
        xs = [x for ends in zip(edges, edges[1:], strict=False) for x in ends]
        ys = [math.nan if weight is None else weight for weight in rules[rule] for _ in range(2)]
        # A line is wider than those drawn over it, so that rules with equal weights all show.
        covering = sum(_coincide(rules[rule], rules[later]) for later in drawn[index + 1 :])
        width = 1.5 + 2 * min(3, covering)
        lines += axes.plot(xs, ys, _DASHES[dash], color=COLOURS[colour], linewidth=width)
    top = max([1.0, *peaks.values()])
    axes.set_ylim(-0.04 * top, 1.04 * top)
    legend = axes.legend(
        lines,
        ["rule"] * len(lines),  # set below, since a label that starts with `_` would be dropped
        title=f"the {len(drawn)} heaviest of {len(rules)}" if len(drawn) < len(rules) else None,
        title_fontsize=8,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=9,
    )
    for text, rule in zip(legend.get_texts(), drawn, strict=True):
        text.set(text=label(rule, 60), **LITERAL)
