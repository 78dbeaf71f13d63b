"""What happens within empty spans, which kernels treat as constants."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import prod
from typing import TypeVar

import numpy as np

from scfgc.codegen.plan import Plan, Step
from scfgc.infer.engine.bind import Array, Weights, empty_steps

Key = TypeVar("Key", bound=Hashable)

# A critical grammar's empty derivations have no finite mean size. This keeps their counts finite.
_SURVIVAL = 1 - 1e-12


def empty_choices(plan: Plan, weights: Weights) -> list[tuple[int, Step, float]]:
    """Each table that is sometimes empty, a step of it, and that step's probability if so."""
    choices = []
    for index, step in empty_steps(plan):
        worth = weights.slots[step.slot] * prod(weights.empty[o] for o in step.term.operands)
        if worth > 0:
            choices.append((index, step, float(worth / weights.empty[index])))
    return choices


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
