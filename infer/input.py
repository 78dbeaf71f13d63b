"""What an algorithm is given at each call: a sequence's codes, its constraint and its scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.alphabet import Encoder
from scfgc.errors import ArgumentError, SequenceError
from scfgc.infer.constraints import OPENING, UNPAIRED, Pair, Restriction, constrained
from scfgc.infer.scores import Scores

Array = NDArray[np.float64]
Codes = NDArray[np.int32]

# In nats. Sums of scores up to this stay finite, and one below its negative counts as -inf.
_LARGEST = 1e200
# The exponential of a score beyond this could leave the range of a float unnoticed.
EXTREME = 100.0


class Input(NamedTuple):
    """One sequence, with all that is known of it.

    `factors[role, residue]` is the log factor of a residue that is unpaired, opens a pair or
    closes one, and only residues with equal `tags` may pair. `scores` are the user's, checked.
    `offset` is the part of them that every parse gets, which `factors` leave out.
    """

    codes: Codes
    factors: Array | None = None
    tags: NDArray[np.int32] | None = None
    scores: Scores | None = None
    offset: float = 0.0
    extreme: bool = False  # whether the scores must stay logarithms
    cells: Any = None  # the `CellScores` for one plan, which `Engine.fitted` adds

    @property
    def on_tables(self) -> bool:
        """Whether there are scores of emissions or spans, which a structure does not settle."""
        return self.scores is not None and bool(self.scores.emissions or self.scores.spans)

    def restricted(self, restriction: Restriction) -> Input:
        """Only the parses that `restriction` allows. There must be no constraint yet."""
        factors = restriction.factors
        if self.factors is not None:
            factors = factors + self.factors
        return self._replace(factors=factors, tags=restriction.tags)

    def structure_score(self, pairs: Sequence[Pair]) -> float:
        """The sum of the scores of a structure's residues and pairs."""
        if self.scores is None or self.scores.pairs is None or not pairs:
            return self.residue_score(pairs)
        return self.residue_score(pairs) + float(
            self.scores.pairs[tuple(np.transpose(pairs))].sum()
        )

    def scored(self, derivation: Any, sharpness: float = 1.0) -> Any:
        """A chart's derivation with all its scores, as traceback omits those of residues."""
        if self.scores is None:
            return derivation
        return derivation[0] / sharpness + self.residue_score(derivation[1]), *derivation[1:]

    def cut(self, residues: slice) -> Input:
        """Some of the residues, with their factors and without the offset."""
        return Input(
            self.codes[residues],
            None if self.factors is None else self.factors[:, residues].copy(),
            None if self.tags is None else self.tags[residues].copy(),
            extreme=self.extreme,
        )

    def residue_score(self, pairs: Sequence[Pair]) -> float:
        """The sum of the `unpaired` and `paired` scores of a structure."""
        if self.scores is None:
            return 0.0
        paired = paired_residues(pairs, len(self.codes))
        parts = (self.scores.paired, paired), (self.scores.unpaired, ~paired)
        return sum(float(values[which].sum()) for values, which in parts if values is not None)


def make_input(
    encoder: Encoder, sequence: object, constraint: str | None = None, scores: Scores | None = None
) -> Input:
    """The checked input for a sequence. Raises `SequenceError` if its parts do not fit."""
    codes = encoder.encode(sequence)
    if constraint is None and scores is None:
        return Input(codes)
    try:
        made = Input(codes) if scores is None else _scored(codes, scores, encoder)
    except SequenceError as error:
        name = getattr(sequence, "name", None)
        raise SequenceError(f"{name}: {error}" if name else str(error)) from None
    return made if constraint is None else made.restricted(constrained(constraint, len(codes)))


def paired_residues(pairs: Sequence[Pair], n: int) -> NDArray[np.bool_]:
    paired = np.zeros(n, bool)
    paired[np.array(pairs, np.intp).ravel()] = True
    return paired


def _scored(codes: Codes, given: Scores, encoder: Encoder) -> Input:
    if not isinstance(given, Scores):
        raise ArgumentError(f"scores must be a scfgc.Scores, not {type(given).__name__}")
    n = len(codes)
    scores = Scores(
        unpaired=_checked("unpaired", given.unpaired, (n,), n),
        paired=_checked("paired", given.paired, (n,), n),
        pairs=_checked("pairs", given.pairs, (n, n), n),
        emissions=_by_name("emissions", given.emissions, (n, len(encoder.alphabet.letters)), n),
        spans=_by_name("spans", given.spans, (n + 1, n + 1), n),
    )
    if scores.unpaired is None and scores.paired is None:
        return Input(codes, scores=scores)
    factors = np.zeros((3, n))
    if scores.unpaired is not None:
        factors[UNPAIRED] = scores.unpaired
    if scores.paired is not None:
        factors[OPENING:] = scores.paired
    # With each residue's better role worth about 0, sums stay near their size without scores.
    shared = factors.max(axis=0)
    shared[shared == -np.inf] = 0.0
    factors -= shared
    return Input(codes, factors, None, scores, float(shared.sum()), is_extreme(factors))


def is_extreme(values: Array) -> bool:
    """Whether some of these logarithms are too far from 0 to be used as factors."""
    return bool(((np.abs(values) > EXTREME) & (values > -np.inf)).any())


def _by_name(field: str, given: Any, shape: tuple[int, ...], n: int) -> dict[str, Any] | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise SequenceError(f"scores.{field} must map names to arrays of the shape {shape}")
    named = ((name, f"{field}[{name!r}]", values) for name, values in given.items())
    return {name: _array(label, values, shape, n) for name, label, values in named}


def _checked(name: str, given: Any, shape: tuple[int, ...], n: int) -> Array | None:
    return None if given is None else _array(name, given, shape, n)


def _array(name: str, given: Any, shape: tuple[int, ...], n: int) -> Array:
    """`given` as float64, in an array that no one else holds."""
    try:
        values = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise SequenceError(f"scores.{name} is not an array of numbers: {error}") from None
    if values.dtype.kind not in "fiu":
        raise SequenceError(f"scores.{name} must hold real numbers, not {values.dtype.name}")
    if values.shape != shape:
        raise SequenceError(
            f"scores.{name} has the shape {values.shape}, and {n:,} residues need {shape}"
        )
    values = values.astype(np.float64, order="C")
    if not values.max(initial=0.0) <= _LARGEST:
        place = np.argwhere(~(values <= _LARGEST))[0].tolist()
        raise SequenceError(
            f"scores.{name}{place} is {values[tuple(place)]}; a score is a number "
            f"of at most {_LARGEST:g}, or -inf to forbid"
        )
    if values.min(initial=0.0) < -_LARGEST:
        values[values < -_LARGEST] = -np.inf
    return values
