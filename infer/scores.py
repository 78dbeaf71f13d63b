"""Evidence about one sequence, as log factors on the parts of its parses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False, kw_only=True)
class Scores:
    """Natural logs that are added to a parse's log weight. Each is optional, and -inf forbids.

    For n residues, `unpaired[i]` or `paired[i]` is added for each residue outside or in a pair.
    They are checked when they are used, against their sequence.
    """

    unpaired: Any = None
    paired: Any = None
