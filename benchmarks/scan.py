"""`scfgc scan trna` at its defaults: what it finds.

    python -m benchmarks.scan [genome] [planted]

`genome` compares the hits in Streptococcus pneumoniae with its annotation. `planted` hides archaeal
tRNAs that the grammar was not made from in random genomes of several compositions, some with
introns, beside archaeal rRNA genes.
"""

from __future__ import annotations

import argparse
import random
from collections.abc import Iterable
from typing import NamedTuple

import scfgc
from benchmarks.command import measured
from benchmarks.timing import print_table, shared

GENOME = "data", "genome", "NC_003028.3.fa.gz"
SEED = "data", "rfam", "tRNA.sto"
INTRONS = 0, 15, 30, 50, 70, 100
# The 23S rRNAs of Pyrococcus abyssi and Archaeoglobus fulgidus, at 65% and 62% GC.
RIBOSOMAL = "AJ248283", "AE000966"
PLANTED_SIZE = 2_000_000


class Gene(NamedTuple):
    start: int
    end: int
    strand: str

    def matches(self, other: Gene) -> bool:
        """On one strand, with half of the shorter in common."""
        common = min(self.end, other.end) - max(self.start, other.start)
        shorter = min(self.end - self.start, other.end - other.start)
        return self.strand == other.strand and 2 * common >= shorter


def among(genes: Iterable[Gene], others: list[Gene]) -> int:
    return sum(any(map(gene.matches, others)) for gene in genes)


def from_bed(lines: Iterable[str]) -> list[Gene]:
    return [Gene(int(row[1]), int(row[2]), row[5]) for row in map(str.split, lines)]


def genome() -> None:
    known = from_bed(shared("data", "genome", "NC_003028.3.trna.bed").read_text().splitlines())
    measured("scan", "trna", "-s", next(scfgc.read(shared(*SEED))).sequence)  # builds
    run = measured("scan", "trna", shared(*GENOME))
    hits = from_bed(run.lines)
    lowest = min(float(line.split()[4]) for line in run.lines)
    print(
        f"{among(known, hits)} of {len(known)} annotated tRNAs, {len(hits) - among(hits, known)} "
        f"other hits, a lowest score of {lowest:.1f} bits, and {run.megabytes:.0f} MB.\n"
    )


def unseen_archaeal_trnas() -> list[scfgc.Record]:
    """Sprinzl numbers archaea from 0300 to 1099. Those in the seed alignment are left out."""
    seen = " ".join(record.sequence for record in scfgc.read(shared(*SEED)))
    files = (shared("data", "trna", f"{part}.sto") for part in ("train", "test"))
    return [
        record
        for file in files
        for record in scfgc.read(file)
        if "0300" <= record.name[2:6] < "1100" and record.sequence[2:68].upper() not in seen
    ]


def intron_site(record: scfgc.Record) -> int:
    """One residue past the anticodon, which is the middle of the second hairpin loop."""
    pairs = record.pairs or []
    i, j = [(i, j) for i, j in pairs if not any(i < k < j for k, _ in pairs)][1]
    return (i + j) // 2 + 3


def plant(gc: float, trnas: list[scfgc.Record]) -> tuple[str, dict[int, list[Gene]]]:
    """A genome, and its genes for each length of intron."""
    chance = random.Random(1)

    def noise(length: int) -> str:
        return "".join(chance.choices("ACGU", [1 - gc, gc, gc, 1 - gc], k=length))

    rrnas = scfgc.read(shared("data", "dowell2004", "mixed80.stk"))
    text = "".join(noise(1000) + record.sequence for record in rrnas if record.name in RIBOSOMAL)
    genes: dict[int, list[Gene]] = {intron: [] for intron in INTRONS}
    for intron in INTRONS:
        for record in trnas:
            site, strand = intron_site(record), chance.choice("+-")
            gene = (record.sequence[:site] + noise(intron) + record.sequence[site:]).upper()
            text += noise(PLANTED_SIZE // len(INTRONS) // len(trnas))
            genes[intron].append(Gene(len(text), len(text) + len(gene), strand))
            text += gene if strand == "+" else gene[::-1].translate(str.maketrans("ACGU", "UGCA"))
    return text + noise(1000), genes


def planted() -> None:
    trnas, parser, table = unseen_archaeal_trnas(), scfgc.load("trna"), []
    for gc in 0.3, 0.5, 0.68:
        text, genes = plant(gc, trnas)
        hits = [Gene(hit.start, hit.end, hit.strand) for hit in parser.scan(text)]
        other = len(hits) - among(hits, [gene for some in genes.values() for gene in some])
        table.append([f"{gc:.0%}", *(str(among(genes[n], hits)) for n in INTRONS), str(other)])
    print(f"Of {len(trnas)} tRNAs, those found with an intron of each length:\n")
    print_table(["GC", *map(str, INTRONS), "Other hits"], table)


def main() -> None:
    parts = {part.__name__: part for part in (genome, planted)}
    options = argparse.ArgumentParser(description="The tRNA scan's accuracy.")
    options.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    chosen = options.parse_args().parts or list(parts)
    if not set(chosen) <= set(parts):
        options.error(f"the parts are {', '.join(parts)}.")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
