"""Tables 1 and 2 of Weinberg and Nebel (Algorithms 4:223, 2011), beside our results.

    python -m benchmarks.weinberg_nebel [--threads N]

Each cell is sensitivity (PPV) in percent, pooled over the pairs of the best parses. Training is by
counts with pseudocount 1, and letter-marked pairs are ignored in training and in testing.
A last table compares our options on the tRNAs, within the training set and on the test set.
"""

from __future__ import annotations

import argparse
from typing import Any, NamedTuple

import scfgc
from benchmarks.timing import ROOT, print_table, shared

# For each set and grammar, the paper's figures without lengths and with them.
TABLE_1 = {
    "mixed": {
        "G1": ("2 (2)", "2 (3)"),
        "G2": ("48 (45)", "35 (27)"),
        "G3": ("40 (48)", "40 (41)"),
        "G4": ("39 (47)", "22 (54)"),
    },
    "tRNA": {
        "G1": ("6 (6)", "6 (20)"),
        "G2": ("80 (80)", "96 (79)"),
        "G3": ("78 (81)", "95 (96)"),
        "G4": ("78 (83)", "84 (95)"),
    },
}
TABLE_2 = {
    "RNaseP": {"G2": ("50 (47)", "46 (36)"), "G3": ("47 (45)", "52 (53)")},
    "SRP": {"G2": ("57 (52)", "42 (34)"), "G3": ("57 (52)", "59 (54)")},
    "tmRNA": {"G2": ("39 (36)", "41 (23)"), "G3": ("38 (36)", "45 (59)")},
}

# The last columns: with lengths, and with training that the paper does not have.
OPTIONS = {
    "`--smooth`": {"smooth": True},
    "`--smooth --learn-splits`": {"smooth": True, "learn_splits": True},
}
GAMMAS = (1, 2, 4)
FOLDS = 4


class Split(NamedTuple):
    training: list[scfgc.Record]
    test: list[scfgc.Record]


def split(name: str) -> Split:
    """A family is tested on its third record, its sixth and so on, and trained on the rest."""

    def read(*parts: str) -> list[scfgc.Record]:
        return list(scfgc.read(shared("data", *parts)))

    if name == "mixed":
        return Split(read("dowell2004", "mixed80.stk"), read("dowell2004", "benchmark.stk"))
    if name == "tRNA":
        return Split(read("trna", "train.sto"), read("trna", "test.sto"))
    return every(3, 2, read("dowell2004", f"{name}.sto"))


def every(step: int, first: int, records: list[scfgc.Record]) -> Split:
    rest = [record for at, record in enumerate(records) if at % step != first]
    return Split(rest, records[first::step])


def cell(
    grammar: str, splits: list[Split], threads: int | None, gamma: float | None = None, **how: Any
) -> str:
    """The accuracy pooled over `splits`: of the best parses, or with `gamma` of MEA structures."""
    source = ROOT / "benchmarks" / "untrained" / f"{grammar}.scfg"
    both: dict[str, Any] = {"knots": "ignore", "threads": threads}
    found = scfgc.Accuracy()
    for training, test in splits:
        trained = scfgc.fit(source, training, **both, **how).grammar
        found += scfgc.evaluate(
            trained, test, decode="mea" if gamma else "cyk", gamma=gamma, **both
        )
    return f"{100 * (found.sensitivity or 0):.1f} ({100 * (found.ppv or 0):.1f})"


def compare_options(threads: int | None) -> None:
    data = split("tRNA")
    folds = [every(FOLDS, fold, data.training) for fold in range(FOLDS)]
    options: dict[str, dict[str, Any]] = {"none": {}, "`--learn-splits`": {"learn_splits": True}}
    options |= OPTIONS
    *_, fullest = OPTIONS.values()
    options |= {f"both, and MEA with gamma {g}": {**fullest, "gamma": g} for g in GAMMAS}
    print("G3 with lengths on the tRNAs", end="\n\n")
    print_table(
        ["Options", "Cross-validation", "Test"],
        [
            [name, *(cell("wn-g3-lengths", splits, threads, **how) for splits in (folds, [data]))]
            for name, how in options.items()
        ],
    )


def main() -> None:
    options = argparse.ArgumentParser(description="Repeat Weinberg and Nebel's experiments.")
    options.add_argument("--threads", type=int, metavar="N", help="default: every core")
    threads = options.parse_args().threads
    header = ["Set", "Grammar", "Paper", "Ours", "Paper, lengths", "Ours, lengths", *OPTIONS]
    for title, table in ("Table 1", TABLE_1), ("Table 2", TABLE_2):
        rows = []
        for name, published in table.items():
            data = [split(name)]
            for grammar, (without, with_lengths) in published.items():
                plain, lengths = f"wn-{grammar.lower()}", f"wn-{grammar.lower()}-lengths"
                ours = [cell(lengths, data, threads, **how) for how in ({}, *OPTIONS.values())]
                rows.append(
                    [name, grammar, without, cell(plain, data, threads), with_lengths, *ours]
                )
        print(title, end="\n\n")
        print_table(header, rows)
    compare_options(threads)


if __name__ == "__main__":
    main()
