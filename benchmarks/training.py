"""Training by counts against one inside pass in plain C, and its memory against the data's size.

    python -m benchmarks.training [--every N] [--rounds N]

Our time is for one thread, and includes reading the files and writing the grammar's text.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import scfgc
from benchmarks.timing import ROOT, baseline, best_times, each, machine, print_table, shared

UNTRAINED = ROOT / "benchmarks" / "untrained"


def plain(sequence: str) -> str:
    """The sequence in the letters that the C parser takes. Its time does not depend on them."""
    return re.sub("[^ACGU]", "A", sequence.upper().replace("T", "U"))


def speed(name: str, files: list[Path], every: int, rounds: int) -> list[str]:
    grammar = UNTRAINED / f"{name}.scfg"
    sequences = [plain(record.sequence) for file in files for record in scfgc.read(file)]
    passes = len(scfgc.fit(grammar, files).trace)  # this also builds what is needed
    jobs = {
        "ours": lambda: scfgc.fit(grammar, files, method="counts").grammar.text,
        "C": each(baseline().parser("g6_inside_plain"), sequences[::every]),
    }
    times = best_times(jobs, rounds)
    return [
        name,
        " ".join(file.name for file in files),
        f"{len(sequences):,}",
        str(passes),
        f"{times['ours']:.2f}",
        f"{len(sequences[::every]):,}",
        f"{times['C']:.2f}",
        f"{times['ours'] / times['C']:.2f}",
    ]


def peak_megabytes(file: Path, copies: int) -> float:
    """The most memory that `scfgc train` holds, given a file so many times."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "scfgc", "train", UNTRAINED / "g6.scfg", "--threads", "1"]
        command += [*[file] * copies, "-o", Path(folder, "trained.scfg")]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
            _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("scfgc train failed.")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    options = argparse.ArgumentParser(description="Time training by counts.")
    options.add_argument(
        "--every", type=int, default=25, metavar="N", help="the C parses every Nth of the rRNAs"
    )
    options.add_argument("--rounds", type=int, default=3, metavar="N")
    chosen = options.parse_args()
    rivas = [shared("data", "rivas2012", f"TrainSet{part}.sto") for part in "AB"]
    mixed = [shared("data", "dowell2004", "mixed80.stk")]
    print(machine(), end="\n\n")
    # A child's peak starts from its parent's, so this comes before the parent has grown.
    peak_megabytes(rivas[1], 1)
    records = sum(1 for _ in scfgc.read(rivas[1]))
    print_table(
        ["Records", "Peak memory (MB)"],
        [[f"{records * n:,}", f"{peak_megabytes(rivas[1], n):.0f}"] for n in (1, 10, 100)],
    )
    print_table(
        ["Grammar", "Data", "Records", "Passes", "Train (s)", "Records for C", "C (s)", "Ratio"],
        [speed("g6", rivas, 1, chosen.rounds), speed("wn-g2", mixed, chosen.every, chosen.rounds)],
    )


if __name__ == "__main__":
    main()
