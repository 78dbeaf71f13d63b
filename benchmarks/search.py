"""`scfgc scan` with family grammars: its reach, its filters, its E-values and its speed.

    python -m benchmarks.search [reach] [filters] [evalues] [truncated] [speed] [--only RF00059 ...]

`reach` makes a grammar, knots included, from each of ten alignments, and counts the planted distant
members that rank above the best false hit. `filters` counts the significant planted genes of the
exact search that the filters lose; the exact search covers only the genes and their surroundings.
`evalues` counts hits in random sequence. `speed` runs whole commands beside Infernal's cmsearch.
"""

from __future__ import annotations

import argparse
import gzip
import math
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import scfgc
from benchmarks.command import measured
from benchmarks.scan import GENOME, Gene, among, from_bed
from benchmarks.timing import machine, print_table, shared
from scfgc.runtime.cache import folders

# What `cmsearch -Z 4 -E 1000` of Infernal 1.1.4 ranks above its best false hit.
INFERNAL = {
    "RF00003": 9,
    "RF00013": 1,
    "RF00020": 7,
    "RF00059": 10,
    "RF00162": 7,
    "RF00168": 8,
    "RF00174": 10,
    "RF00504": 9,
    "RF01734": 10,
    "RF01831": 8,
}
TIMED = "tRNA", "RF00059", "RF00162"
SIGNIFICANT = 0.1
AROUND = 12  # residues on either side of a planted gene, for the exact search


def data(name: str) -> Path:
    return shared("data", "search", name)


@cache
def parser(family: str) -> scfgc.Parser:
    return scfgc.load("trna" if family == "tRNA" else scfgc.family(data(f"{family}.sto")))


def problem(family: str) -> tuple[str, list[Gene]]:
    genes = from_bed(data(f"{family}.bed").read_text().splitlines())
    return next(scfgc.read(data(f"{family}.fa.gz"))).sequence, genes


def place(hit: scfgc.Hit) -> Gene:
    return Gene(hit.start, hit.end, hit.strand)


def reach(families: list[str]) -> None:
    rows = []
    for family in filter(INFERNAL.__contains__, families):
        (sequence, genes), started = problem(family), time.process_time()
        hits = list(parser(family).scan(sequence, evalue=10))
        false = [hit.score for hit in hits if not among([place(hit)], genes)]
        above = [place(hit) for hit in hits if hit.score > max(false, default=-math.inf)]
        counts = len(genes), INFERNAL[family], among(genes, above), len(false)
        rows.append([family, *counts, round(time.process_time() - started, 1)])
    _print_with_sums(["Family", "Planted", "Infernal", "scfgc", "False hits", "CPU s"], rows)


def filters(families: list[str]) -> None:
    rows = []
    for family in filter(INFERNAL.__contains__, families):
        (sequence, genes), scanner = problem(family), parser(family)
        background = scfgc.Background.fit(scanner.grammar.alphabet, [sequence])
        found = [
            place(h) for h in scanner.scan(sequence, evalue=SIGNIFICANT, background=background)
        ]
        exact = []
        for gene in genes:
            part = sequence[gene.start - AROUND : gene.end + AROUND]
            hits = scanner.scan(part, threshold=-20, background=background, strand=gene.strand)
            # An E-value grows in proportion to the residues searched.
            if any(h.evalue * 2 * len(sequence) / len(part) <= SIGNIFICANT for h in hits):
                exact.append(gene)
        rows.append([family, len(exact), len(exact) - among(exact, found)])
    _print_with_sums(["Family", "Significant when exact", "Lost by the filters"], rows)


def evalues(families: list[str]) -> None:
    """A tuple grammar gets a shorter sequence, as its exact search is far slower."""
    rows = []
    for family in families:
        scanner = parser(family)
        knotted = any(symbol.dimension > 1 for symbol in scanner.grammar.nonterminals)
        sequence = "".join(random.Random(1).choices("ACGT", k=4000 if knotted else 40_000))
        hits = list(scanner.scan(sequence, evalue=20, exact=True))
        counts = [sum(hit.evalue <= most for hit in hits) for most in (2, 20)]
        rows.append([family, f"{len(sequence):,}", *map(str, counts)])
    print_table(["Family", "Residues", "Hits up to E = 2", "Up to E = 20"], rows)


def truncated(_: list[str]) -> None:
    records = list(scfgc.read(data("truncated-trnas.fa")))
    found = {hit.name for hit in parser("tRNA").scan(records) if hit.truncated}
    print(f"{len(found)} of {len(records)} cut tRNA genes are found, and marked.\n")


def speed(families: list[str]) -> None:
    """The best of three, in turn. A first run finds nothing of its grammar in the cache."""
    rows, genome = [], shared(*GENOME)
    with tempfile.TemporaryDirectory() as scratch:
        cache, plain = Path(scratch, "cache"), Path(scratch, "genome.fa")
        cache.mkdir()
        for built in next(folders(create=False)).glob("scfgc_*"):  # the library, if not installed
            (cache / built.name).symlink_to(built)
        plain.write_bytes(gzip.decompress(genome.read_bytes()))
        for family in filter(TIMED.__contains__, families):
            grammar, model = Path(scratch, f"{family}.scfg"), Path(scratch, f"{family}.cm")
            parser(family).grammar.save(grammar)
            model.write_bytes(gzip.decompress(data(f"{family}.cm.gz").read_bytes()))
            arguments = "scan", grammar, genome, "--threads", "1"
            run = measured(*arguments, SCFGC_CACHE=str(cache))
            ours = sys.executable, "-m", "scfgc", *arguments
            rounds = []
            for _ in range(3):
                shutil.rmtree(cache / "values", ignore_errors=True)
                commands = ours, ours, ("cmsearch", "--cpu", "0", model, plain)
                rounds.append([_cpu_seconds(command, cache) for command in commands])
            first, later, peer = map(min, zip(*rounds, strict=True))
            times = [
                f"{seconds:.2f}" for seconds in (peer, first, later, first / peer, later / peer)
            ]
            rows.append([family, *times, f"{run.megabytes:.0f}", str(len(run.lines))])
    print(machine(), end="\n\n")
    heading = ["cmsearch, s", "First run, s", "Later, s", "First / cmsearch", "Later / cmsearch"]
    print_table(["Family", *heading, "MB", "Hits"], rows)


def _cpu_seconds(command: tuple[object, ...], cache: Path) -> float:
    if not shutil.which(str(command[0])):
        return math.nan
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    environment = os.environ | {"SCFGC_CACHE": str(cache)}
    subprocess.run(list(map(str, command)), check=True, capture_output=True, env=environment)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _print_with_sums(heading: list[str], rows: list[list]) -> None:
    sums = ["All", *(round(sum(column), 1) for column in list(zip(*rows, strict=True))[1:])]
    print_table(heading, [list(map(str, row)) for row in (*rows, sums)])


def main() -> None:
    parts = {part.__name__: part for part in (reach, filters, evalues, truncated, speed)}
    options = argparse.ArgumentParser(description="Searches with family grammars.")
    options.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    families = ["tRNA", *INFERNAL]
    options.add_argument("--only", nargs="+", choices=families, default=families, metavar="FAMILY")
    given = options.parse_args()
    if not set(given.parts) <= set(parts):
        options.error(f"the parts are {', '.join(parts)}.")
    for name in given.parts or parts:
        parts[name](given.only)


if __name__ == "__main__":
    main()
