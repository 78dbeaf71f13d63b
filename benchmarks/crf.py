"""Conditional training: make `rna-crf`, compare its settings on held-out families, or time a pass.

    python -m benchmarks.crf train|held-out|speed [--source FILE] [--l2 L] [--bprna W] ...

`held-out` deals the families of the Rivas training sets into two halves, and predicts each by a
grammar trained on the rest of the data. No test file is read.
"""

from __future__ import annotations

import argparse
import math
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import scfgc
from benchmarks.held_out import Family, rivas, sample
from benchmarks.timing import ROOT, print_table, shared
from scfgc.dsl.grammar import Grammar
from scfgc.learn.evaluate import Accuracy
from scfgc.seqio.atomic import atomic_output
from scfgc.seqio.brackets import largest_nested
from scfgc.seqio.records import Record

RNA = ROOT / "benchmarks" / "untrained" / "rna.scfg"
BPRNA = 2  # the number of its file, after the two of Rivas
# The most members of a family that are trained on, and their greatest length, for each file.
MEMBERS, LONGEST = (20, 20, 2), (420, 420, 200)
CANONICAL = {"AU", "UA", "CG", "GC", "GU", "UG"}
GAMMA, GAMMAS = 4.0, (1.5, 2.5, 4.0, 6.0)
# A bpRNA family is left out if a member shares so many words of this length with held-out RNAs.
SHARED_WORDS, WORD = 8, 12
HEADER = """\
# The loop model of `rna`, trained conditionally: a folder for RNAs of new families.
#
# Its weights are free, so its log_prob is no probability: use it to fold, and for posteriors.
# Trained on TrainSetA and TrainSetB of Rivas, Lang and Eddy (2012), and on TR0 of bpRNA (Danaee
# and others, 2018), with families weighted evenly.
#
# Made by
#     python -m benchmarks.crf train
"""


def letters(record: Record) -> str:
    return record.sequence.upper().replace("T", "U")


def plain(record: Record) -> Record:
    """With only its nested, canonical pairs, and no hairpin loop of under three bases."""
    text = letters(record)
    pairs = [(i, j) for i, j in record.pairs or () if j - i > 3 and text[i] + text[j] in CANONICAL]
    return Record(record.name, text, largest_nested(pairs))


def alike(a: Record, b: Record) -> bool:
    """Whether they are of about one length, and their structures agree when stretched to fit."""
    x, y = a.structure or "", b.structure or ""
    same = sum(x[k * len(x) // 50] == y[k * len(y) // 50] for k in range(50))
    return same >= 30 and 0.75 < len(x) / len(y) < 1 / 0.75


def bprna() -> Iterator[Family]:
    """It names no families, but numbers members in a row. So a run of like records is one."""
    records = scfgc.read(shared("data", "bprna", "TR0.dbn.gz"))
    run: list[Record] = []
    for record in sorted(records, key=lambda r: (r.name.rstrip("0123456789"), len(r.name), r.name)):
        if run and not any(alike(record, other) for other in run[-10:]):
            yield Family(BPRNA, run)
            run = []
        run.append(record)
    yield Family(BPRNA, run)


def families() -> Iterator[Family]:
    """The records of TrainSetA that name no family are grouped by their source and length."""
    for family in rivas():
        groups = defaultdict(list)
        for record in family.records:
            source = re.findall(r"^[A-Z]{3}(?=_)|d\d$", record.name)[:1]
            key = *source, round(2 * math.log2(len(record.sequence)))
            groups[key if family.fold is None else ()].append(record)
        yield from (replace(family, records=records) for records in groups.values())
    yield from bprna()


def trained(data: list[Family], chosen: argparse.Namespace) -> Grammar:
    sets, weights = [], []
    for family in data:
        usable = [record for record in family.records if set(letters(record)) <= set("ACGU")]
        members = sample(usable, MEMBERS[family.file], LONGEST[family.file])
        weight = chosen.bprna if family.file == BPRNA else 1.0
        if members and weight:
            sets.append([*map(plain, members)])
            weights.append(weight * len(members) ** (chosen.power - 1))
    return scfgc.fit(
        chosen.source,
        sets,
        weights=weights,
        method="conditional",
        l2=chosen.l2,
        iterations=chosen.passes,
        held_out=0,
    ).grammar


def words(record: Record) -> set[str]:
    text = letters(record)
    return {text[at : at + WORD] for at in range(len(text) - WORD + 1)}


def held_out(chosen: argparse.Namespace) -> None:
    """Print the mean over held-out families of their pooled F."""
    data, scores = list(families()), defaultdict(list)
    for half in 0, 1:
        held = [f for f in data if f.fold is not None and f.fold % 2 == half]
        seen = {word for family in held for record in family.records for word in words(record)}
        rest = [
            family
            for family in data
            if (family.fold is None or family.fold % 2 != half)
            and (
                family.file != BPRNA
                or all(len(words(r) & seen) < SHARED_WORDS for r in family.records)
            )
        ]
        if chosen.counts:
            records = [record for f in rest if f.file != BPRNA for record in f.records]
            parser = scfgc.load(scfgc.fit(chosen.source, map(plain, records)).grammar)
        else:
            parser = scfgc.load(trained(rest, chosen))
        for family in held:
            totals = dict.fromkeys(GAMMAS, Accuracy())
            for record in sample(family.records, 20, None):
                posterior = parser.posterior(record.sequence)
                for gamma in GAMMAS:
                    totals[gamma] += Accuracy.of(posterior.decode("mea", gamma), record.pairs or ())
            for gamma, total in totals.items():
                scores[family.column, gamma].append(total.f1 or 0.0)
    columns = sorted({column for column, _ in scores})
    rows = [[f"{g:g}", *(f"{100 * fmean(scores[c, g]):.1f}" for c in columns)] for g in GAMMAS]
    print_table(["Gamma", *columns], rows)


def train(chosen: argparse.Namespace) -> None:
    grammar = replace(trained(list(families()), chosen), gamma=GAMMA)
    with atomic_output(chosen.output) as file:
        file.write(HEADER + grammar.text[grammar.text.index("alphabet rna") :])


def speed(rounds: int = 3) -> None:
    """Print the CPU time of the posteriors and of a pass, over the Rivas RNAs of up to 250 nt."""
    records = [r for family in rivas() for r in family.records if len(r.sequence) <= 250]
    parser, posteriors, passes = scfgc.load("rna"), [], []
    began = [time.process_time()]

    def passed(_: object) -> None:
        passes.append(time.process_time() - began[0])
        began[0] = time.process_time()
        for record in records:
            parser.posterior(record.sequence)
        posteriors.append(time.process_time() - began[0])
        began[0] = time.process_time()

    options: dict[str, Any] = {"iterations": rounds, "patience": rounds, "held_out": 0}
    scfgc.fit("rna", records, method="conditional", on_iteration=passed, **options)
    figures = min(posteriors), min(passes), min(passes) / min(posteriors), passes[0]
    header = ["RNAs", "Posteriors (s)", "A pass (s)", "Ratio", "The first, with set-up (s)"]
    print_table(header, [[f"{len(records):,}", *(f"{figure:.2f}" for figure in figures)]])


def main() -> None:
    options = argparse.ArgumentParser(description="Conditional training.")
    add = options.add_argument
    add("part", choices=["train", "held-out", "speed"])
    add("--source", type=Path, default=RNA, metavar="FILE", help="a grammar without weights")
    add("--output", type=Path, default=ROOT / "grammars" / "rna-crf.scfg", metavar="FILE")
    add("--l2", type=float, default=10.0, metavar="L")
    add("--bprna", type=float, default=0.1, metavar="W", help="the weight of a bpRNA family")
    add("--power", type=float, default=0.0, metavar="P", help="a family of n weighs n ** P")
    add("--passes", type=int, default=4, metavar="N")
    add("--counts", action="store_true", help="for held-out: train by counts, as for `rna`")
    chosen = options.parse_args()
    if chosen.part == "speed":
        speed()
    else:
        (train if chosen.part == "train" else held_out)(chosen)


if __name__ == "__main__":
    main()
