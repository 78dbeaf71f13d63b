"""Colouring residues by a number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from scfgc.draw.figure import GREY, INK

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

_SCALES = {
    "probability": ("#F3E98B", "#8FD0A8", "#3C9BC4", "#1F4788"),
    "reactivity": ("#FFFFFF", "#FBD36B", "#EE7B30", "#B3151B"),
}
_MISSING = "#C8C8C8"
# In inches.
_BAR = (1.8, 0.09)


@dataclass(frozen=True)
class Shading:
    """A value for each residue, shown from 0 to 1. NaN is grey.

    A probability is that of the residue's drawn pair, or of having none.
    """

    quantity: Literal["probability", "reactivity"]
    values: NDArray[np.float64]

    def colours(self) -> NDArray[np.float64]:
        """RGBA for each residue."""
        return self._scale()(self.values.clip(0, 1))  # type: ignore[no-any-return]

    def inks(self) -> list[str]:
        """For each residue, a colour of text that can be read on its own."""
        return ["white" if value > 0.72 else INK for value in self.values]

    def add_key(self, axes: Axes, below: float) -> None:
        """A colour bar, so many inches below axes that fill their figure."""
        from matplotlib.cm import ScalarMappable
        from matplotlib.colorbar import Colorbar

        width, height = (side / axes.figure.dpi for side in axes.bbox.size)
        across, up = _BAR[0] / width, _BAR[1] / height
        bar = axes.inset_axes((0.5 - across / 2, -below / height - up, across, up))
        key = Colorbar(bar, ScalarMappable(cmap=self._scale()), orientation="horizontal")
        top = "≥ 1" if self.quantity == "reactivity" else "1"
        key.set_ticks([0, 0.5, 1], labels=["0", "0.5", top])
        gaps = (self.values != self.values).any()
        key.set_label(self.quantity + " (grey: no data)" * bool(gaps), size=9, color=INK)
        bar.tick_params(labelsize=8, color=GREY, labelcolor="#666666", length=2)
        bar.spines[:].set(color=GREY, linewidth=0.5)

    def _scale(self) -> Any:
        from matplotlib.colors import LinearSegmentedColormap

        scale = LinearSegmentedColormap.from_list(self.quantity, _SCALES[self.quantity])
        return scale.with_extremes(bad=_MISSING)
