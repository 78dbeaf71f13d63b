"""The accuracy and time of `consensus`, beside RNAalifold; or the fit of its weights.

python -m benchmarks.consensus [test|train] [--grammar NAME] [--no-peer]
python -m benchmarks.consensus fit
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import scfgc
from benchmarks.timing import print_table, shared
from scfgc.infer.consensus.columns import WEIGHTS, Columns
from scfgc.infer.consensus.fold import Array, representatives, row_posterior
from scfgc.seqio.brackets import from_brackets
from scfgc.seqio.records import Alignment

ROWS_FITTED = 3
PASSES = 8


def alignments(part: str) -> list[Alignment]:
    return list(scfgc.read_alignments(shared("data", "consensus", f"{part}.sto.gz")))


def slopes(parser: scfgc.Parser, alignment: Alignment, weights: Array) -> tuple[Array, Array]:
    """The gradient of some rows' log P(known pairs), and its curvature for independent pairs."""
    columns = Columns.of(alignment.rows)
    by_name = dict(columns.features(nucleic=True))
    features = np.array([np.triu(by_name[name], 1) for name in WEIGHTS])
    known = np.zeros((len(alignment.rows[0]),) * 2)
    known[tuple(np.array(alignment.pairs, int).reshape(-1, 2).T)] = 1
    known = known[np.ix_(columns.kept, columns.kept)]
    surplus, variance, scores = (
        np.zeros_like(known),
        np.zeros_like(known),
        np.tensordot(weights, features, 1),
    )
    for row, weight in representatives(columns, ROWS_FITTED).items():
        found = row_posterior(parser, columns, scores, row)
        assert found is not None
        surplus += weight * (known * (found > 0) - found)
        variance += weight * found * (1 - found)
    flat = features.reshape(len(weights), -1)
    return flat @ surplus.ravel(), (flat * variance.ravel()) @ flat.T


def fit() -> dict[str, float]:
    """BFGS from the weights in use. The likelihood is concave, so any start near them will do."""
    parser, data = scfgc.load("rna"), alignments("train")
    weights = np.array(list(WEIGHTS.values()))
    gradient, curvature = map(sum, zip(*(slopes(parser, a, weights) for a in data), strict=True))
    # The pairs of a helix come and go together, which adds to the curvature.
    inverse = np.linalg.inv(3 * curvature)
    for _ in range(PASSES):
        step = inverse @ gradient
        if step @ gradient < 0.1:
            break
        weights = weights + step
        before, gradient = gradient, sum(slopes(parser, a, weights)[0] for a in data)
        change = before - gradient
        turn = np.eye(len(step)) - np.outer(step, change) / (step @ change)
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
    return dict(zip(WEIGHTS, weights.round(2).tolist(), strict=True))


def alifold(alignment: Alignment) -> dict[str, tuple[str, float]]:
    """Each decoder's structure at RNAalifold's defaults, and the CPU seconds that it needs."""
    import RNA

    start = time.process_time()
    compound = RNA.fold_compound(list(alignment.rows))
    best, energy = compound.mfe()
    found = {"MFE": (best, time.process_time() - start)}
    compound.exp_params_rescale(energy)
    compound.pf()
    summed = time.process_time() - start
    found |= {"MEA": (compound.MEA()[0], summed), "centroid": (compound.centroid()[0], summed)}
    return {f"RNAalifold, {decoder}": result for decoder, result in found.items()}


def ours(name: str, parser: scfgc.Parser, alignment: Alignment) -> dict[str, tuple[str, float]]:
    start = time.process_time()
    structure = scfgc.consensus(parser, alignment).structure
    return {f"`consensus {name}`": (structure, time.process_time() - start)}


def compare(part: str, grammars: list[str], peer: bool) -> None:
    folders: list[Callable[[Alignment], dict[str, tuple[str, float]]]]
    folders = [*(partial(ours, name, scfgc.load(name)) for name in grammars), *[alifold] * peer]
    totals: dict[str, tuple[scfgc.Accuracy, float]] = {}
    for alignment in alignments(part):
        for folder in folders:
            for name, (structure, seconds) in folder(alignment).items():
                accuracy, spent = totals.get(name, (scfgc.Accuracy(), 0.0))
                accuracy += scfgc.Accuracy.of(from_brackets(structure), alignment.pairs)
                totals[name] = accuracy, spent + seconds
    rows = [
        [
            name,
            *(f"{100 * (x or 0):.1f}" for x in (a.sensitivity, a.ppv, a.f1, a.mean_f1)),
            f"{t:.1f}",
        ]
        for name, (a, t) in totals.items()
    ]
    print_table(["Folder", "Sensitivity", "PPV", "Pooled F", "Mean F", "CPU seconds"], rows)


def main() -> None:
    reader = argparse.ArgumentParser(description=__doc__)
    reader.add_argument("task", nargs="?", choices=["test", "train", "fit"], default="test")
    reader.add_argument("--grammar", action="append")
    reader.add_argument("--no-peer", action="store_true")
    chosen = reader.parse_args()
    if chosen.task == "fit":
        print(fit())
    else:
        compare(chosen.task, chosen.grammar or ["rna"], not chosen.no_peer)


if __name__ == "__main__":
    main()
