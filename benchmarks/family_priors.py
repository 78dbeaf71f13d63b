"""Fit the mixture priors of `scfgc family`, and score its models on held-out rows.

    python -m benchmarks.family_priors score|fit [--testsuite FOLDER]

A model is made from a group of close relatives in an alignment, and judged by rows that are at
most 72% identical to any of them. `score` parses those rows. `fit` prints the mixtures of
learn/family/emissions.py, and needs SciPy and autograd. No planted gene is read.
"""

from __future__ import annotations

import argparse
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import scfgc
from benchmarks.families import infernal, rows
from benchmarks.timing import print_table, shared
from scfgc.learn.evaluate import Accuracy
from scfgc.learn.family.counts import Array, tally
from scfgc.learn.family.emissions import Mixture, counts_of, entropy_scale
from scfgc.seqio.records import Alignment

TESTSUITE = Path("/usr/share/doc/infernal/examples/testsuite")  # where Debian puts Infernal's
FROM_TESTSUITE = "Plant_SRP", "Vault", "rnaseP-eubact", "snR75", "srp-euk"
DISTANT = 0.72
NEAR_WEIGHT = 0.4  # in the fit, of rows held out at random against distant ones
COLUMNS_FITTED = 60  # of each split, on average


class Split(NamedTuple):
    family: str
    distant: bool
    training: Alignment
    held_out: Alignment


def splits(path: Path, sizes: Sequence[int], seed: int) -> Iterator[Split]:
    """For each size: close relatives against their most distant rows, and then a random split."""
    chance, whole = random.Random(seed), scfgc.read_alignment(path)
    lengths = [len(row.replace("-", "")) for row in whole.rows]
    complete = np.flatnonzero(lengths > 0.75 * np.median(lengths)).tolist()
    alignment = rows(whole, sorted(chance.sample(complete, min(300, len(complete)))))
    letters = np.array([list(row.upper().replace("T", "U")) for row in alignment.rows])
    present = letters != "-"
    same = np.array([((row == letters) & present).sum(axis=1) for row in letters])
    identity, n = same / np.minimum.outer(*[present.sum(axis=1)] * 2), len(letters)
    for size in (size for size in sizes if size < n):
        group = [chance.randrange(n)]
        while len(group) < size:
            nearest = identity[group].max(axis=0)
            nearest[group] = -1
            group.append(int(nearest.argmax()))
        nearest = identity[group].max(axis=0)
        if distant := [row for row in np.argsort(nearest)[:30:2] if nearest[row] <= DISTANT]:
            yield Split(path.stem, True, rows(alignment, group), rows(alignment, distant))
        if 1 < size < 0.7 * n:
            order = chance.sample(range(n), n)
            training, rest = rows(alignment, order[:size]), rows(alignment, order[size:][:20])
            yield Split(path.stem, False, training, rest)


def score(files: list[Path]) -> None:
    """Print the mean score against uniform sequence, and the mean F beside Infernal's."""
    found: dict[bool, list[list[float]]] = {True: [], False: []}
    for split in (split for path in files for split in splits(path, [6], seed=1)):
        parser = scfgc.load(scfgc.family(split.training, unknown="N"), unknown="N")
        records = list(split.held_out.records())
        tests = [record.sequence for record in records]
        bits = [max(0.0, parser.log_prob(s) / math.log(2) + 2 * len(s)) for s in tests]
        figures = [float(np.mean(bits))]
        ours = [parse and parse.pairs for parse in parser.parse_batch(tests)]
        for predicted in ours, infernal(split.training, tests):
            each = map(Accuracy.of, predicted, [record.pairs or () for record in records])
            figures.append(100 * (sum(each, Accuracy()).mean_f1 or 0))
        found[split.distant].append(figures)
    table = [
        [name, str(len(found[distant])), *(f"{x:.1f}" for x in np.mean(found[distant], axis=0))]
        for distant, name in ((True, "Distant"), (False, "At random"))
    ]
    print_table(["Rows held out", "Families", "Bits", "Mean F", "Infernal's mean F"], table)


def column_counts(split: Split) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The counts of the training rows, and those of the held-out rows in the same columns."""
    training = split.training
    pairs = [
        (i, j)
        for i, j in training.pairs
        if 2 * sum("-" not in row[i] + row[j] for row in training.rows) >= len(training.rows)
    ]
    seen = tally(training, pairs, "N", weighted=True)
    # With N for each gap every column is in the consensus, and then N is given no share.
    cut = ["".join(row[column] for column in seen.columns) for row in split.held_out.rows]
    filled = replace(split.held_out, rows=tuple(row.replace("-", "N") for row in cut))
    held = tally(filled, seen.pairs, "N", weighted=False)
    known = held.shares * (held.shares == 1)
    return counts_of(seen), counts_of(replace(held, shares=known))


def first_guess() -> tuple[Mixture, Mixture]:
    """Kinds for each conserved letter or pair, and for some that vary."""
    letters = [*(0.15 + 3 * np.eye(4)), [2.7, 0.4, 2.7, 0.4], [0.4, 2.7, 0.4, 2.7], [2.7] * 4]
    canonical = np.full(16, 0.03)
    canonical[[3, 6, 9, 12]], canonical[[11, 14]] = 1, 0.3
    conserved = canonical / 2 + 5 * np.eye(16)[[3, 6, 9, 12]]
    pairs = [*conserved, 1.5 * canonical, canonical / 2 + 0.3, canonical / 20 + 0.02]
    weights = np.exp([0, 0, 0, 0, 1, -1, -2])
    return Mixture(np.ones(7), np.array(letters)), Mixture(weights, np.array(pairs))


def best_mixture(guess: Mixture, seen: Array, held: Array) -> Mixture:
    """The mixture whose estimates from `seen` give `held` the highest likelihood."""
    import autograd  # type: ignore[import-untyped, import-not-found, unused-ignore]
    import autograd.scipy.special  # type: ignore[import-untyped, import-not-found, unused-ignore]
    import scipy.optimize  # type: ignore[import-untyped, import-not-found, unused-ignore]

    xp, special = autograd.numpy, autograd.scipy.special
    start = np.log(np.column_stack([guess.weights, guess.pseudocounts]))

    def log_beta(values: Any) -> Any:
        return special.gammaln(values).sum(axis=-1) - special.gammaln(values.sum(axis=-1))

    def loss(flat: Any) -> Any:
        logs = flat.reshape(start.shape)
        sums = seen[:, None] + xp.exp(logs[:, 1:])
        evidence = logs[:, 0] + log_beta(sums) - log_beta(xp.exp(logs[:, 1:]))
        chances = xp.exp(evidence - special.logsumexp(evidence, axis=1, keepdims=True))
        tables = ((chances / sums.sum(axis=2))[:, :, None] * sums).sum(axis=1)
        return -100 * (held * xp.log(tables)).sum() + 0.1 * ((logs - start) ** 2).sum()

    best = scipy.optimize.minimize(
        autograd.value_and_grad(loss),
        start.ravel(),
        jac=True,
        options={"maxiter": 40},
        method="L-BFGS-B",
    )
    values = np.exp(best.x.reshape(start.shape))
    return Mixture(values[:, 0] / values[:, 0].sum(), values[:, 1:])


def fit(files: list[Path]) -> None:
    """Families count equally. The counts are scaled by the last mixtures, in each of two rounds."""
    every = [split for path in files for split in splits(path, [1, 3, 6, 12, 25, 50] * 2, seed=0)]
    alike = Counter(split[:2] for split in every)
    counts, priors = [column_counts(split) for split in every], first_guess()
    for _ in range(2):
        chance = np.random.default_rng(0)
        columns: tuple[list[Array], ...] = [], []
        for split, (seen, held) in zip(every, counts, strict=True):
            width, scale = len(seen[0]) + 2 * len(seen[1]), entropy_scale(*seen, priors)
            share = (1 if split.distant else NEAR_WEIGHT) / alike[split[:2]]
            share /= len(split.held_out.rows) * min(width, COLUMNS_FITTED)
            for kept, a, b in zip(columns, seen, held, strict=True):
                taken = chance.random(len(a)) < COLUMNS_FITTED / width
                kept.append(np.stack([scale * a[taken], share * b[taken]]))
        letters, pairs = (
            best_mixture(guess, *np.concatenate(kept, axis=1))
            for guess, kept in zip(first_guess(), columns, strict=True)
        )
        priors = letters, pairs
    for name, mixture in zip(("LETTERS", "PAIRS"), priors, strict=True):
        print(f'{name} = _mixture("""')
        for weight, row in zip(mixture.weights, mixture.pseudocounts, strict=True):
            print(f"{weight:.2f}", *(f"{value:.3f}"[:5] for value in row))
        print('""")')


def main() -> None:
    options = argparse.ArgumentParser(description="Family models on held-out rows.")
    options.add_argument("part", choices=["score", "fit"])
    options.add_argument("--testsuite", type=Path, default=TESTSUITE, metavar="FOLDER")
    chosen = options.parse_args()
    files = [*sorted(shared("data", "search").glob("*.sto")), shared("data", "rfam", "tRNA.sto")]
    if chosen.part == "fit":
        fit(files + [chosen.testsuite / f"{name}.sto" for name in FROM_TESTSUITE])
    else:
        score(files + [chosen.testsuite / f"{name}.sto" for name in ("Vault", "srp-euk")])


if __name__ == "__main__":
    main()
