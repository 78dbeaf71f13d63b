"""Compare forms and settings of `rna` and `pseudoknot` on families held out of their training data.

    python -m benchmarks.held_out rna|pseudoknot [SOURCE ...] [--weight W ...] [--pseudocount P]
        [--smooth] [--gamma G ...]

The training files are dealt into five folds, a whole family at a time. Each fold is predicted by a
grammar that was trained on the other four. No test file is read.
"""

from __future__ import annotations

import argparse
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from statistics import fmean

import scfgc
from benchmarks.retrain import lightened
from benchmarks.timing import ROOT, print_table, shared
from scfgc.dsl.grammar import Grammar
from scfgc.infer.engine.counts import Counts
from scfgc.learn.evaluate import Accuracy
from scfgc.learn.train.blocks import no_counts
from scfgc.learn.train.estimate import estimate, starting_point
from scfgc.learn.train.expectation import Expecter, Observation
from scfgc.learn.train.smoothing import smoothed
from scfgc.seqio.brackets import Pair, largest_nested
from scfgc.seqio.records import Record

FOLDS = 5
# The most sequences of a family that are predicted. All of them are trained on.
SAMPLE = 20
# Prefixes of names in TrainSetA, with Rfam's numbers: RNase P, SRP, tmRNA and tRNA.
PREFIXES = {"ASE": 10, "SRP": 17, "TMR": 23, "SPR": 5}
# The longest RNA that `pseudoknot` is meant for.
LONGEST = 120
# Those of the recipes, for TrainSetA, TrainSetB and PseudoBase.
WEIGHTS = {"rna": [1.0, 1.0], "pseudoknot": [1.0, 1.0, 6.0]}

Parts = dict[tuple[int | None, int], Counts]


@dataclass(frozen=True)
class Family:
    """Related records of one file, and their column. With no `fold` they are never held out."""

    file: int
    records: list[Record]
    fold: int | None = None
    column: str = ""


def rivas() -> Iterator[Family]:
    """TrainSetA and TrainSetB. A fold goes by Rfam's number, as some families are in both."""
    groups: dict[tuple[int, int | None, str], list[Record]] = defaultdict(list)
    for record in scfgc.read(shared("data", "rivas2012", "TrainSetA.sto")):
        if found := re.match(r"RF(\d+)", record.name):
            groups[0, int(found[1]), "A, Rfam"].append(record)
        else:
            groups[0, PREFIXES.get(record.name[:3]), "A, large"].append(record)
    path = shared("data", "rivas2012", "TrainSetB.sto")
    numbers = re.findall(r"^#=GF AC +RF(\d+)", path.read_text(), re.MULTILINE)
    for number, record in zip(numbers, scfgc.read(path), strict=True):
        groups[1, int(number), "B"].append(record)
    for (file, number, column), records in groups.items():
        yield Family(file, records, None if number is None else number % FOLDS, column)


def pseudobase() -> Iterator[Family]:
    """Relatives are neighbours in PseudoBase, so a fold is a stretch of the file."""
    records = list(scfgc.read(shared("data", "pseudobase", "train.dbn")))
    for at, record in enumerate(records):
        yield Family(2, [record], at * FOLDS // len(records), "PseudoBase")


def sample(records: list[Record], size: int, longest: int | None) -> list[Record]:
    fitting = [record for record in records if longest is None or len(record.sequence) <= longest]
    return list(islice(fitting, 0, None, max(1, -(-len(fitting) // size))))


def knotted(pairs: list[Pair]) -> bool:
    return len(largest_nested(pairs)) < len(pairs)


def counted(grammar: Grammar, families: list[Family], weights: list[float]) -> Parts:
    """The counts of each fold, in parts for smoothing. They need one pass, with no ambiguity."""
    parts: dict[tuple[int | None, int], list[Observation]] = defaultdict(list)
    members = ((family, record) for family in families for record in family.records)
    for at, (family, record) in enumerate(members):
        if weight := weights[family.file]:
            seen = Observation(record.where, record.sequence, weight, record.pairs)
            parts[family.fold, at // 10 % FOLDS].append(seen)
    expecter = Expecter(scfgc.load(grammar))
    return {key: expecter.admit(part)[0].counts for key, part in parts.items()}


def trained(grammar: Grammar, parts: Parts, without: int, chosen: argparse.Namespace) -> Grammar:
    kept = [no_counts(grammar)] * FOLDS
    for (fold, part), counts in parts.items():
        if fold != without:
            kept[part] += counts
    if chosen.smooth:
        return smoothed(grammar, kept, chosen.pseudocount)
    return estimate(grammar, sum(kept, no_counts(grammar)), chosen.pseudocount)


def cross_validate(source: Path, families: list[Family], chosen: argparse.Namespace) -> None:
    """Print the mean over families of their pooled F, and the share of predictions with a knot."""
    knots = chosen.name == "pseudoknot"
    grammar = starting_point(scfgc.read_grammar(source))
    parts = counted(grammar, families, chosen.weight)
    scores: dict[tuple[str, float], list[float]] = defaultdict(list)
    crossed: dict[tuple[str, float], list[bool]] = defaultdict(list)
    for fold in range(FOLDS):
        parser = scfgc.load(trained(grammar, parts, fold, chosen))
        for family in (family for family in families if family.fold == fold):
            totals: dict[float, Accuracy] = defaultdict(Accuracy)
            for record in sample(family.records, SAMPLE, LONGEST if knots else None):
                posterior = parser.posterior(record.sequence)
                for gamma in chosen.gamma:
                    pairs = posterior.decode("mea", gamma)
                    totals[gamma] += Accuracy.of(pairs, record.pairs or ())
                    crossed[family.column, gamma].append(knots and knotted(pairs))
            for gamma, total in totals.items():
                scores[family.column, gamma].append(total.f1 or 0.0)

    def cell(column: str, gamma: float) -> str:
        share = f" ({fmean(crossed[column, gamma]):.0%} knotted)" if knots else ""
        return f"{100 * fmean(scores[column, gamma]):.1f}{share}"

    columns = sorted({column for column, _ in scores})
    rows = [[f"{gamma:g}", *(cell(column, gamma) for column in columns)] for gamma in chosen.gamma]
    print_table([f"{source.name}, gamma", *columns], rows)


def main() -> None:
    options = argparse.ArgumentParser(description="Cross-validate over training families.")
    options.add_argument("name", choices=["rna", "pseudoknot"])
    options.add_argument("sources", nargs="*", type=Path, metavar="SOURCE")
    options.add_argument("--weight", type=float, nargs="+", metavar="W", help="for each file")
    options.add_argument("--pseudocount", type=float, default=1.0, metavar="P")
    options.add_argument("--smooth", action="store_true")
    options.add_argument("--gamma", type=float, nargs="+", default=[1, 1.5, 2, 2.5, 3], metavar="G")
    chosen = options.parse_args()
    families = list(rivas())
    if chosen.name == "pseudoknot":
        light = (replace(f, records=[*filter(None, map(lightened, f.records))]) for f in families)
        families = [*light, *pseudobase()]
    chosen.weight = chosen.weight or WEIGHTS[chosen.name]
    if len(chosen.weight) != len(WEIGHTS[chosen.name]):
        options.error(f"{chosen.name} has {len(WEIGHTS[chosen.name])} files, so as many weights")
    for source in chosen.sources or [ROOT / "benchmarks" / "untrained" / f"{chosen.name}.scfg"]:
        cross_validate(source, families, chosen)


if __name__ == "__main__":
    main()
