"""The accuracy of the bundled folders and of family grammars, beside ViennaRNA and Infernal.

    python -m benchmarks.accuracy [nested] [pseudoknots] [families]

A peer that is not installed is left out. docs/accuracy.md has the method.
"""

from __future__ import annotations

import argparse
import importlib.util
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import scfgc
from benchmarks import families
from benchmarks.held_out import LONGEST, knotted
from benchmarks.timing import print_table, shared
from scfgc.learn.evaluate import Accuracy
from scfgc.seqio.brackets import Pair, from_brackets
from scfgc.seqio.records import Record

# Gives a sequence's predicted pairs under one or more names.
Folder = Callable[[str], Iterable[tuple[str, list[Pair]]]]

VIENNA = importlib.util.find_spec("RNA") is not None


def ours(name: str, decode: str | None = None) -> Folder:
    parser = scfgc.load(name)
    label = f"`{name} --decode {decode}`" if decode else f"`{name}`"
    return lambda sequence: [(label, from_brackets(parser.fold(sequence, decode=decode)))]


def rnafold(sequence: str) -> Iterator[tuple[str, list[Pair]]]:
    import RNA

    compound = RNA.fold_compound(sequence)
    structure, energy = compound.mfe()
    yield "RNAfold, MFE", from_brackets(structure)
    compound.exp_params_rescale(energy)
    compound.pf()
    yield "RNAfold, centroid", from_brackets(compound.centroid()[0])
    for gamma in 1, 2, 4:
        yield f"RNAfold, MEA at gamma {gamma}", from_brackets(compound.MEA(gamma)[0])


def compare(title: str, records: list[Record], folders: list[Folder], knots: bool = False) -> None:
    """Print each folder's accuracy, and with `knots` how many of its structures have one."""
    totals: dict[str, Accuracy] = defaultdict(Accuracy)
    crossed: dict[str, int] = defaultdict(int)
    for fold in [*folders, rnafold] if VIENNA else folders:
        for record in records:
            for name, pairs in fold(record.sequence):
                totals[name] += Accuracy.of(pairs, record.pairs or ())
                crossed[name] += knots and knotted(pairs)
    header = [f"{title}, {len(records)} RNAs", "Sensitivity", "PPV", "Pooled F", "Mean F"]
    rows = []
    for name, total in totals.items():
        fractions = total.sensitivity, total.ppv, total.f1, total.mean_f1
        row = [name, *(f"{100 * (fraction or 0):.1f}" for fraction in fractions)]
        rows.append([*row, str(crossed[name])] if knots else row)
    print_table([*header, "With a knot"] if knots else header, rows)


def records_of(folder: str, name: str) -> list[Record]:
    return list(scfgc.read(shared("data", folder, name)))


def unseen(records: list[Record]) -> list[Record]:
    """Those whose sequence is in none of the files that `pseudoknot` was trained on."""

    def plain(record: Record) -> str:
        return record.sequence.upper().replace("T", "U")

    files = [("rivas2012", f"TrainSet{half}.sto") for half in "AB"] + [("pseudobase", "train.dbn")]
    seen = {plain(record) for file in files for record in records_of(*file)}
    return [record for record in records if plain(record) not in seen]


def nested() -> None:
    folders = [ours("rna"), ours("rna", "cyk"), ours("rna-crf")]
    for name in "TestSetA", "TestSetB":
        compare(name, records_of("rivas2012", f"{name}.sto"), folders)


def pseudoknots() -> None:
    folders = [ours("pseudoknot"), ours("pseudoknot", "cyk"), ours("rna")]
    knots = [r for r in records_of("pseudobase", "test.dbn") if len(r.sequence) <= LONGEST]
    compare("PseudoBase", knots, folders, knots=True)
    compare("tRNA", unseen(records_of("trna", "test.sto")), folders, knots=True)


PARTS = {"nested": nested, "pseudoknots": pseudoknots, "families": families.report}


def main() -> None:
    options = argparse.ArgumentParser(description="Accuracy beside ViennaRNA and Infernal.")
    options.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    chosen = options.parse_args().parts
    if unknown := [part for part in chosen if part not in PARTS]:
        options.error(f"no part is called {', '.join(unknown)}. There are: {', '.join(PARTS)}.")
    if not VIENNA:
        print("RNAfold is left out. To add it: pip install ViennaRNA\n")
    for part in chosen or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main()
