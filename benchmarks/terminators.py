"""Bockhorst and Craven's experiment: refine `terminator`, and rank held-out sequences.

    python -m benchmarks.terminators [--background fit] [--picture benchmarks/terminators.png]

Record i of each file is in fold i mod 5. A grammar is refined on the terminators of four folds,
and after each step it scores the best subsequence of every record in the fifth. The scores of the
five folds are pooled into one ROC curve.
"""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import scfgc
from benchmarks.timing import print_table, shared
from scfgc.infer.scan.background import Background
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.learn.refine.heuristics import Heuristic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Array = NDArray[np.float64]

FOLDS = 5
TOLERANCE = 1e-4
COLOURS = {"chi2": "#0072b2", "kl": "#d55e00", "random": "#777777", "start": "black"}
LABELS = {"chi2": "χ²", "kl": "KL", "random": "random, mean", "start": "no expansion"}


def roc(positives: Array, negatives: Array) -> tuple[Array, Array]:
    """The false and true positive rates at each threshold, from none accepted to all."""
    thresholds = np.unique(np.concatenate([positives, negatives, [np.inf]]))[::-1, np.newaxis]
    return (negatives >= thresholds).mean(axis=1), (positives >= thresholds).mean(axis=1)


def auc(positives: Array, negatives: Array) -> float:
    """The area under the ROC curve: the chance that a positive wins, a tie counting a half."""
    column = positives[:, np.newaxis]
    return float(((column > negatives) + 0.5 * (column == negatives)).mean())


def cross_validate(
    positives: list[str],
    negatives: list[str],
    heuristic: Heuristic,
    run: int,
    steps: int,
    fit: bool,
) -> tuple[Array, Array]:
    """The held-out scores [step, record] of the positives and of the negatives."""
    scores = [np.full((steps + 1, len(each)), np.nan) for each in (positives, negatives)]
    start = scfgc.read_grammar("terminator")
    for fold in range(FOLDS):
        training = [sequence for i, sequence in enumerate(positives) if i % FOLDS != fold]
        background = Background.fit(start.alphabet, training) if fit else None
        found: list[scfgc.Step] = []
        scfgc.refine(
            start,
            training,
            steps=steps,
            heuristic=heuristic,
            seed=run * FOLDS + fold,
            local=True,
            background=background,
            tolerance=TOLERANCE,
            on_step=found.append,
        )
        for step in found:
            odds = LogOdds(scfgc.Parser(step.grammar, shared=True).engine, background)
            for table, sequences in zip(scores, (positives, negatives), strict=True):
                best = map(odds.local, sequences[fold::FOLDS])
                table[step.number, fold::FOLDS] = [b.score if b else -np.inf for b in best]
    return scores[0], scores[1]


def areas(runs: list[tuple[Array, Array]]) -> Array:
    """[run, step]."""
    return np.array([[auc(*step) for step in zip(*run, strict=True)] for run in runs])


def gain_interval(better: tuple[Array, Array], runs: list[tuple[Array, Array]], step: int) -> str:
    """The final AUC of `better` less the mean of `runs` at `step`, with a 95% interval.

    The interval is from resampling the records, with the grammars held fixed.
    """
    rng, gains = np.random.default_rng(0), []
    for draw in range(1001):
        p, n = (
            rng.integers(size, size=size) if draw else np.arange(size)
            for size in (better[0].shape[1], better[1].shape[1])
        )
        others = np.mean([auc(run[0][step, p], run[1][step, n]) for run in runs])
        gains.append(auc(better[0][-1, p], better[1][-1, n]) - others)
    return "{:+.3f} ({:+.3f} to {:+.3f})".format(gains[0], *np.percentile(gains[1:], [2.5, 97.5]))


def report(results: dict[str, list[tuple[Array, Array]]]) -> None:
    chi2, kl, random = (areas(results[name]) for name in ("chi2", "kl", "random"))
    last = random.shape[1] - 1
    print_table(
        ["Expansions", "χ²", "KL", f"Random, mean of {len(random)}", "Random, range"],
        [
            [
                str(step),
                *(f"{each[:, step].mean():.3f}" for each in (chi2, kl, random)),
                f"{random[:, step].min():.3f} to {random[:, step].max():.3f}",
            ]
            for step in sorted({*range(0, last, 5), last})
        ],
    )
    print_table(
        ["Gain in AUC (95% interval)", "Over no expansion", "Over the random mean"],
        [
            [
                LABELS[name],
                gain_interval(results[name][0], results[name], 0),
                gain_interval(results[name][0], results["random"], last),
            ]
            for name in ("chi2", "kl")
        ],
    )


def picture(results: dict[str, list[tuple[Array, Array]]]) -> Figure:
    """The paper's figures 5 and 6."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    curves, by_step = figure.subplots(1, 2)
    rates = np.linspace(0, 1, 1001)
    shown = {name: (runs, -1) for name, runs in results.items()} | {"start": (results["chi2"], 0)}
    for name, (runs, step) in shown.items():
        heights = [np.interp(rates, *roc(p[step], n[step])) for p, n in runs]
        style = {"color": COLOURS[name], "linestyle": ":" if name == "start" else "-"}
        label = f"{LABELS[name]} ({areas(runs)[:, step].mean():.3f})"
        curves.plot([0, *rates], [0, *np.mean(heights, axis=0)], label=label, **style)
    for name, runs in results.items():
        found = areas(runs)
        by_step.plot(found.mean(axis=0), color=COLOURS[name], label=LABELS[name], marker=".")
    random = areas(results["random"])
    steps = np.arange(random.shape[1])
    band = {"color": COLOURS["random"], "alpha": 0.15, "linewidth": 0, "label": "random, range"}
    by_step.fill_between(steps, random.min(axis=0), random.max(axis=0), **band)
    curves.set(
        xlabel="False positive rate",
        ylabel="True positive rate",
        title=f"Held-out ROC after {steps[-1]} expansions (AUC)",
    )
    by_step.set(xlabel="Expansions", ylabel="Area under the curve", title="Held-out AUC")
    for axes in (curves, by_step):
        axes.legend(loc="lower right", frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=25)
    parser.add_argument("--runs", type=int, default=10, help="of the random control")
    parser.add_argument(
        "--background",
        choices=["none", "fit"],
        default="none",
        help="none ranks by raw probability, as the paper does, and fit by log-odds",
    )
    parser.add_argument("--picture", metavar="FILE", help="an SVG, PNG or PDF file to write")
    options = parser.parse_args()
    if options.steps < 0 or options.runs < 1:
        parser.error("--steps must be at least 0, and --runs at least 1")
    if options.picture:
        from scfgc.draw.figure import check_output, save

        check_output(options.picture)
    positives, negatives = (
        [record.sequence for record in scfgc.read(shared("data", "terminators", f"{name}.fa"))]
        for name in ("positive", "negative")
    )
    fit = options.background == "fit"
    results: dict[str, list[tuple[Array, Array]]] = {}
    plan: list[tuple[Heuristic, int]] = [("chi2", 1), ("kl", 1), ("random", options.runs)]
    for heuristic, runs in plan:
        for run in range(runs):
            print(f"{heuristic}, run {run + 1} of {runs}", file=sys.stderr, flush=True)
            scores = cross_validate(positives, negatives, heuristic, run, options.steps, fit)
            results.setdefault(heuristic, []).append(scores)
    report(results)
    if options.picture:
        save(picture(results), options.picture)


if __name__ == "__main__":
    main()
