"""How well family grammars fold sequences that they were not made from, beside Infernal.

    python -m benchmarks.families [--every N] [--no-leave-one-out] [--speed] [ALIGNMENT ...]

Each model is made from rows 1, N + 1, 2N + 1, ... and tried on the rest, and then made from all
rows but one. The figure is the mean over sequences of F, against the consensus structure. Infernal
aligns a sequence to its model, and the sequence takes the consensus pairs, knots included.
`--speed` measures instead the time and memory of folding an HDV ribozyme, and the cold builds.
"""

from __future__ import annotations

import argparse
import dataclasses
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import scfgc
from benchmarks.command import measured
from benchmarks.timing import baseline, best_times, machine, print_table, sequences, shared
from scfgc.learn.evaluate import Accuracy
from scfgc.seqio.brackets import Pair, layers
from scfgc.seqio.records import Alignment

FAMILIES = "Corona_pk3", "HDV_ribozyme", "Tombus_3_IV"
Folder = Callable[[Alignment, list[str]], list[list[Pair] | None]]


def rows(alignment: Alignment, which: Sequence[int]) -> Alignment:
    return dataclasses.replace(
        alignment,
        names=tuple(alignment.names[row] for row in which),
        rows=tuple(alignment.rows[row] for row in which),
    )


def ours(
    prior: Literal["rna", "laplace"], training: Alignment, tests: list[str]
) -> list[list[Pair] | None]:
    parses = scfgc.load(scfgc.family(training, prior=prior)).parse_batch(tests)
    return [parse and parse.pairs for parse in parses]


def stockholm(alignment: Alignment) -> str:
    marks = ["."] * len(alignment.rows[0])
    for ends, layer in zip(["<>", "Aa", "Bb", "Cc", "Dd"], layers(alignment.pairs), strict=False):
        for i, j in layer:
            marks[i], marks[j] = ends
    lines = [f"row{number} {row}" for number, row in enumerate(alignment.rows)]
    return "\n".join(["# STOCKHOLM 1.0", *lines, "#=GC SS_cons " + "".join(marks), "//\n"])


def infernal(training: Alignment, tests: list[str]) -> list[list[Pair] | None]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "family.sto").write_text(stockholm(training))
        (folder / "test.fa").write_text("".join(f">test{k}\n{s}\n" for k, s in enumerate(tests)))
        for command in (
            "cmbuild model.cm family.sto",
            "cmalign --cpu 0 -g --notrunc --mapali family.sto --mapstr -o out.sto model.cm test.fa",
        ):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        found = {r.name: r.pairs for r in scfgc.read_alignment(folder / "out.sto").records()}
    return [found[f"test{k}"] for k in range(len(tests))]


def mean_f(fold: Folder, alignment: Alignment, splits: list[Sequence[int]]) -> str:
    """Each split lists the rows to make the model from."""
    total = Accuracy()
    for training in splits:
        rest = [row for row in range(len(alignment.rows)) if row not in training]
        tests = list(rows(alignment, rest).records())
        predicted = fold(rows(alignment, training), [record.sequence for record in tests])
        for pairs, record in zip(predicted, tests, strict=True):
            total += Accuracy.of(pairs, record.pairs or ())
    unparsed = f" ({total.unparsed} unparsed)" if total.unparsed else ""
    return f"{100 * (total.mean_f1 or 0):.1f}{unparsed}"


def family_file(name: str) -> Path:
    return shared("data", "rfam", f"{name}.sto")


def report(files: Sequence[Path] = (), every: int = 3, leave_one_out: bool = True) -> None:
    """Print the table of accuracy, by default for the families of Kato, Seki and Kasami."""
    folders: dict[str, Folder] = {
        "scfgc": partial(ours, "rna"),
        "`--prior laplace`": partial(ours, "laplace"),
    }
    if shutil.which("cmbuild"):
        folders["Infernal"] = infernal
    table = []
    for path in files or map(family_file, FAMILIES):
        alignment = scfgc.read_alignment(path)
        everything = range(len(alignment.rows))
        part = everything[::every]
        designs: dict[str, list[Sequence[int]]] = {f"{len(part)} of {len(everything)}": [part]}
        if leave_one_out:
            designs["all but one"] = [[r for r in everything if r != out] for out in everything]
        for design, splits in designs.items():
            figures = (mean_f(fold, alignment, splits) for fold in folders.values())
            table.append([path.stem, design, *figures])
    print_table(["Family", "Made from", *folders], table)


def speed() -> None:
    print(machine(), end="\n\n")
    (hdv,) = [sequence for sequence in sequences("knots") if len(sequence) == 89]
    with tempfile.TemporaryDirectory() as scratch:
        table = []
        for name in (*FAMILIES, "tRNA"):
            file, alignment = f"{scratch}/{name}.scfg", scfgc.read_alignment(family_file(name))
            scfgc.family(alignment).save(file)
            row = next(alignment.records()).sequence
            cold = (
                measured(command, file, "-s", row, SCFGC_CACHE=f"{scratch}/{name}")
                for command in ("fold", "score")
            )
            table.append([name, *(f"{run.seconds:.1f}" for run in cold)])
        print_table(["Family", "Cold `fold`, s", "Then cold `score`, s"], table)
        file = f"{scratch}/HDV_ribozyme.scfg"
        parser, plain = scfgc.load(file), baseline().parser("knot_best_plain")
        times = best_times({"ours": lambda: parser.fold(hdv), "plain": lambda: plain(hdv)}, 5)
        peak = measured("fold", file, "-s", hdv, "--threads", "1").megabytes
    print(
        f"An 89-nt HDV ribozyme folds in {times['ours']:.3f} s, which is "
        f"{times['ours'] / times['plain']:.2f} of knot_best_plain's time, "
        f"in a process of {peak:.0f} MB."
    )


def main() -> None:
    options = argparse.ArgumentParser(description="Family grammars beside Infernal.")
    options.add_argument("alignments", nargs="*", type=Path, metavar="ALIGNMENT")
    options.add_argument("--every", type=int, default=3, metavar="N")
    options.add_argument("--leave-one-out", action=argparse.BooleanOptionalAction, default=True)
    options.add_argument("--speed", action="store_true")
    chosen = options.parse_args()
    if chosen.speed:
        speed()
    else:
        report(chosen.alignments, chosen.every, chosen.leave_one_out)


if __name__ == "__main__":
    main()
