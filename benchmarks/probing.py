"""Fit the SHAPE model, and give its accuracy by leave-one-out cross-validation, beside RNAfold.

python -m benchmarks.probing
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

import scfgc
from benchmarks.timing import print_table, shared
from scfgc.infer.probing import SHAPE_WEIGHTS, Array, normalised, shape_features
from scfgc.seqio.brackets import from_brackets

PARSER = scfgc.load("rna")
Probed = tuple[scfgc.Record, Array]


def gradient(data: list[Probed], weights: Array) -> Array:
    """Of log P(known pairing given sequence and data): the features seen, less those expected."""
    total = np.zeros(len(weights))
    for record, features in data:
        unpaired = PARSER.posterior(record, scores=scfgc.Scores(paired=features @ weights)).unpaired
        total += (np.isin(np.arange(len(features)), record.pairs or []) - 1 + unpaired) @ features
    return total


def fit(data: list[Probed], weights: Array, curvature: Array) -> Array:
    """Newton's method. The likelihood is concave, so the result does not depend on the start."""
    while abs(step := np.linalg.solve(curvature, gradient(data, weights))).max() > 2e-3:
        weights = weights + step
    return weights + step


def row(name: str, structures: Iterable[str], records: list[scfgc.Record]) -> list[str]:
    each = zip(structures, records, strict=True)
    found = sum(
        (scfgc.Accuracy.of(from_brackets(s), r.pairs or []) for s, r in each), scfgc.Accuracy()
    )
    return [name, *(f"{100 * (value or 0):.1f}" for value in (found.f1, found.mean_f1))]


def vienna(record: scfgc.Record, values: list[float]) -> tuple[str, str, str]:
    """With Deigan's method at RNAfold's defaults."""
    import RNA

    compound = RNA.fold_compound(record.sequence)
    compound.sc_add_SHAPE_deigan([-999.0, *np.nan_to_num(values, nan=-999.0)], 1.8, -0.6)
    best, energy = compound.mfe()
    compound.exp_params_rescale(energy)
    compound.pf()
    return best, compound.MEA()[0], compound.centroid()[0]


def main() -> None:
    records = list(scfgc.read(shared("data", "shape", "hajdin.dbn")))
    profiles = list(map(scfgc.read_reactivity(shared("data", "shape")).of, records))
    data = [
        (r, shape_features(normalised(x, "shape"))) for r, x in zip(records, profiles, strict=True)
    ]
    start = np.array(SHAPE_WEIGHTS)
    slope = gradient(data, start)
    curvature = np.array([slope - gradient(data, start + 0.01 * unit) for unit in np.eye(2)]) / 0.01
    weights = fit(data, start, curvature)
    print(f"Fitted on all: {weights.round(2)}; in use: {start}\n")

    held_out = []
    for k, (record, features) in enumerate(data):
        others = fit(data[:k] + data[k + 1 :], weights, curvature)
        held_out.append(PARSER.fold(record, scores=scfgc.Scores(paired=features @ others)))
    scores = map(scfgc.Scores.from_reactivity, profiles)
    in_use = [PARSER.fold(r, scores=s) for r, s in zip(records, scores, strict=True)]
    rows = [
        row("`rna` alone", map(PARSER.fold, records), records),
        row("`rna` with SHAPE, each RNA held out", held_out, records),
        row("`rna` with SHAPE, fitted on all", in_use, records),
    ]
    peers = zip(*map(vienna, records, profiles), strict=True)
    for decoder, structures in zip(("MFE", "MEA", "centroid"), peers, strict=True):
        rows.append(row(f"RNAfold with SHAPE, {decoder}", structures, records))
    print_table(["Folder", "Pooled F", "Mean F"], rows)


if __name__ == "__main__":
    main()
