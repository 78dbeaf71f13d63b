"""Evidence about one sequence, as log factors on the parts of its parses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scfgc.infer.probing import Reagent


@dataclass(frozen=True, eq=False, kw_only=True)
class Scores:
    """Natural logs that are added to a parse's log weight. Each is optional, and -inf forbids.

    For n residues, `unpaired[i]` or `paired[i]` is added for each residue outside or in a pair,
    and `pairs[i, j]`, n x n with i < j, for each pair. `spans[name][i, j]`, (n + 1) x (n + 1), is
    added for each use of that nonterminal over `sequence[i:j]`. `emissions[name][i, letter]`, n x
    letters, makes that table emit at i a mixture of the letters, in place of the residue.
    They are checked when they are used, against their sequence.
    """

    unpaired: Any = None
    paired: Any = None
    pairs: Any = None
    emissions: Mapping[str, Any] | None = None
    spans: Mapping[str, Any] | None = None

    @classmethod
    def from_reactivity(
        cls, values: Any, kind: Reagent = "shape", *, sequence: object = None
    ) -> Scores:
        """Scores from one SHAPE or DMS reactivity for each residue, on any scale.

        NaN or -999 marks a missing value. Given the `sequence`, DMS uses only its A and C.
        """
        from scfgc.infer.probing import paired_scores

        return cls(paired=paired_scores(values, kind, sequence))
