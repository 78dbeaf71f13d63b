"""What happens within empty spans, which kernels treat as constants."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import prod
from typing import TypeVar

import numpy as np

from scfgc.codegen.plan import Step
from scfgc.infer.engine.bind import Array, Binding, Weights

Key = TypeVar("Key", bound=Hashable)

# A critical grammar's empty derivations have no finite mean size. This keeps their counts finite.
_SURVIVAL = 1 - 1e-12


class EmptySpans:
    """The derivations of the empty string, under one set of weights.

    `choices` has each table that is sometimes empty, a step of it, and that step's probability
    if the table is empty.
    """

    def __init__(self, binding: Binding, weights: Weights) -> None:
        self.choices: list[tuple[int, Step, float]] = []
        for index, step in binding.empty_steps:
            worth = weights.slots[step.slot] * prod(weights.empty[o] for o in step.term.operands)
            if worth > 0:
                self.choices.append((index, step, float(worth / weights.empty[index])))
        tables = list(dict.fromkeys(index for index, _, _ in self.choices))
        flows = [(at, o, share) for at, step, share in self.choices for o in step.term.operands]
        uses = spread(dict(zip(tables, np.eye(len(tables)), strict=True)), flows)
        self._tables = np.array(tables, np.intp)
        self._owners = np.array([index for index, _, _ in self.choices], np.intp)
        self._slots = np.array([step.slot for _, step, _ in self.choices], np.intp)
        # [choice, table]: how often the choice is made within one empty use of the table.
        self._made = np.array([uses[index] * share for index, _, share in self.choices])

    def add_uses(self, entering: Array, slots: Array) -> bool:
        """Add the uses of `slots` within empty spans, given how often each table is such a span.

        Returns whether one of them has several derivations.
        """
        if not self.choices:
            return False
        made = self._made @ entering[self._tables]
        np.add.at(slots, self._slots, made)
        owners = self._owners[made > 0].tolist()
        return len(owners) > len(set(owners))


def spread(entering: dict[Key, Array], flows: Sequence[tuple[Key, Key, float]]) -> dict[Key, Array]:
    """All uses, given those from outside and how many of one key each use of another brings."""
    if not entering:
        return {}
    keys = list(dict.fromkeys([*entering, *(key for flow in flows for key in flow[:2])]))
    place = {key: at for at, key in enumerate(keys)}
    matrix = np.eye(len(keys))
    for parent, child, share in flows:
        matrix[place[child], place[parent]] -= share * _SURVIVAL
    nothing = np.zeros_like(next(iter(entering.values())))
    uses = np.abs(np.linalg.solve(matrix, np.array([entering.get(key, nothing) for key in keys])))
    return dict(zip(keys, uses, strict=True))
