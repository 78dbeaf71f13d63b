"""What is known of a structure, as factors on each residue's emissions."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from operator import index
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.errors import SequenceError
from scfgc.native.contract import Role
from scfgc.seqio.brackets import from_brackets

Pair = tuple[int, int]
Structure = str | Iterable[Pair]

UNPAIRED, OPENING, CLOSING = Role
_FORBIDDEN = {
    "x": [OPENING, CLOSING],
    "|": [UNPAIRED],
    "<": [UNPAIRED, CLOSING],
    ">": [UNPAIRED, OPENING],
}
_BRACKETS = "()[]{}"
# In nats, for each end of a pair: more than any grammar loses by keeping one.
_REWARD = 150.0


class Restriction(NamedTuple):
    """`factors[role, residue]` is a log factor, and only residues with equal `tags` may pair."""

    factors: NDArray[np.float64]
    tags: NDArray[np.int32] | None


def pairs_of(structure: Structure, n: int) -> list[Pair]:
    """The pairs of a dot-bracket string or a list, checked against a length."""
    if isinstance(structure, str):
        _check_length("structure", structure, n)
        return from_brackets(structure)
    try:
        pairs = [(index(i), index(j)) if i < j else (index(j), index(i)) for i, j in structure]
    except (TypeError, ValueError):
        raise SequenceError(
            "a structure is a dot-bracket string or a list of pairs (i, j)"
        ) from None
    ends = set(chain.from_iterable(pairs))
    if len(ends) < 2 * len(pairs) or (ends and not 0 <= min(ends) <= max(ends) < n):
        raise SequenceError(f"the pairs must join distinct positions from 0 to {n - 1}, once each")
    return pairs


def exactly(pairs: list[Pair], n: int) -> Restriction:
    """Just the parses that have these pairs and no others."""
    factors, tags = _only(pairs, n, 0.0)
    factors[UNPAIRED, tags > 0] = -np.inf
    return Restriction(factors, tags)


def as_many_as_possible(pairs: list[Pair], n: int) -> Restriction:
    """The parses whose pairs are among these, favouring those that keep most."""
    return Restriction(*_only(pairs, n, _REWARD))


def constrained(constraint: str, n: int) -> Restriction:
    """The parses that meet a constraint in ViennaRNA's notation."""
    _check_length("constraint", constraint, n)
    for position, mark in enumerate(constraint, 1):
        if mark not in _FORBIDDEN and mark not in _BRACKETS and mark != ".":
            raise SequenceError(
                f"{mark!r} at position {position} of the constraint is not one of "
                ". x | < > ( ) [ ] { }"
            )
    pairs = from_brackets("".join(mark if mark in _BRACKETS else "." for mark in constraint))
    factors, tags = np.zeros((3, n)), np.zeros(n, np.int32)
    marks = list(constraint)
    for i, j in pairs:
        marks[i], marks[j] = "<>"
        tags[i] = tags[j] = i + 1
    for position, mark in enumerate(marks):
        if mark != ".":
            factors[_FORBIDDEN[mark], position] = -np.inf
    return Restriction(factors, tags if pairs else None)


def _only(pairs: list[Pair], n: int, worth: float) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    opening, closing = np.fromiter(chain.from_iterable(pairs), np.intp).reshape(-1, 2).T
    factors, tags = np.full((3, n), -np.inf), np.zeros(n, np.int32)
    factors[UNPAIRED] = 0.0
    factors[OPENING, opening] = factors[CLOSING, closing] = worth
    tags[opening] = tags[closing] = opening + 1
    return factors, tags


def _check_length(what: str, text: str, n: int) -> None:
    if len(text) != n:
        raise SequenceError(f"the {what} has {len(text)} positions, and the sequence has {n}")
