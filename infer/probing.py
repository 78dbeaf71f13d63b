"""From chemical probing data to a score for each paired residue."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from scfgc.errors import ArgumentError, SequenceError
from scfgc.seqio.reactivity import MISSING_BELOW

Array = NDArray[np.float64]
Reagent = Literal["shape", "dms"]

# A paired residue of normalised reactivity x scores intercept + slope * ln(1 + x).
# benchmarks/probing.py fits both, under `rna`, to the 22 RNAs of Hajdin and others (2013).
SHAPE_WEIGHTS = (0.67, -1.76)

# The shape and scale of RNAstructure's gamma distributions of DMS reactivity.
_DMS_PAIRED, _DMS_UNPAIRED = (1.36185, 0.0876565), (1.33487, 0.370159)
# Neighbouring residues are not independent, so the likelihood ratio counts for only this much.
_DMS_STRENGTH = 0.5
_DMS_RANGE = (0.01, 1.0)

# Fewer values than this, or a smaller ratio of high ones to low ones, say nothing of their scale.
_FEWEST, _LEAST_CONTRAST = 20, 3.0


def paired_scores(values: Any, kind: Reagent, sequence: object = None) -> Array:
    """For each residue, the log factor for pairing it; 0 where there is no data."""
    x = normalised(values, kind, sequence)
    if kind == "shape":
        return np.asarray(shape_features(x) @ SHAPE_WEIGHTS)
    x = x.clip(*_DMS_RANGE)
    ratio: Array = _log_gamma_density(x, *_DMS_PAIRED) - _log_gamma_density(x, *_DMS_UNPAIRED)
    return np.where(np.isnan(x), 0.0, _DMS_STRENGTH * ratio)


def shape_features(x: Array) -> Array:
    """n x 2: what each of `SHAPE_WEIGHTS` multiplies, for normalised reactivities."""
    return np.where(np.isnan(x)[:, None], 0.0, np.column_stack([np.ones_like(x), np.log1p(x)]))


def normalised(values: Any, kind: Reagent, sequence: object = None) -> Array:
    """Reactivities from 0 up, with NaN where there is none, scaled so that 1 is high.

    That is the mean of the highest 10%, leaving out the highest 2%. With a `sequence`, DMS keeps
    only the values of A and C, which are what it modifies.
    """
    if kind not in ("shape", "dms"):
        raise ArgumentError(f'kind must be "shape" or "dms", not {kind!r}')
    x = _checked(values)
    if sequence is not None:
        letters: Any = getattr(sequence, "sequence", sequence)
        text = letters.decode("latin-1") if isinstance(letters, bytes) else list(letters)
        if len(text) != len(x):
            name = getattr(sequence, "name", "the sequence")
            raise SequenceError(f"{name} has {len(text):,} residues, but {len(x):,} reactivities")
        if kind == "dms":
            x[np.array([letter.upper() not in ("A", "C") for letter in text], bool)] = np.nan
    known = np.sort(x[~np.isnan(x)])
    if len(known) < _FEWEST:
        return x
    high = known[len(known) * 90 // 100 : len(known) * 98 // 100].mean()
    return x / high if high > _LEAST_CONTRAST * known[len(known) // 4] else x


def _checked(values: Any) -> Array:
    try:
        x = np.array(values, np.float64)
    except (TypeError, ValueError) as error:
        raise SequenceError(f"reactivities must be numbers: {error}") from None
    if x.ndim != 1:
        raise SequenceError(f"reactivities are one number for each residue, not of shape {x.shape}")
    if (x == np.inf).any():
        raise SequenceError(
            f"the reactivity at position {np.argmax(x == np.inf) + 1} is infinite; "
            "NaN or -999 marks a missing value"
        )
    return np.where(x <= MISSING_BELOW, np.nan, np.maximum(x, 0.0))


def _log_gamma_density(x: Array, shape: float, scale: float) -> Array:
    return (shape - 1) * np.log(x) - x / scale - shape * math.log(scale) - math.lgamma(shape)
