"""From a treebank to a scored parser, by the command line: accuracy, coverage and CPU time.

python -m benchmarks.treebanks             the figures of docs/accuracy.md and docs/performance.md
python -m benchmarks.treebanks --settings  other settings, on trees held out of gum-train
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import scfgc
from benchmarks.timing import machine, print_table, shared

# For each treebank: its files' ending, and the options of each evaluation.
RUNS = {
    "gum": ("ptb.gz", ["", "--max-length 40", "--max-length 40 --keep-punctuation", "--tagged"]),
    "alpino": ("discbracket.gz", ["--tagged", ""]),
}
SETTINGS: list[dict[str, Any]] = [
    {},
    {"horizontal": 2},
    {"vertical": 3},
    {"rare": 1},
    {"rare": 4},
    {"split": False},
    {"smooth": False},
]


def command(*arguments: object) -> tuple[str, float]:
    """A command's output, and its CPU seconds."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, words = used(), [sys.executable, "-m", "scfgc", *map(str, arguments)]
    output = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout
    return output, used() - start


def percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{100 * fraction:.1f}"


def measure(name: str, folder: Path) -> list[list[str]]:
    ending, runs = RUNS[name]
    train, dev = (
        shared("data", "treebank", f"{name}-{part}.{ending}") for part in ("train", "dev")
    )
    grammar = folder / f"{name}.scfg"
    rows = [[name, "induce", *[""] * 7, f"{command('induce', train, '-o', grammar)[1]:.1f}"]]
    for options in runs:
        output, seconds = command("eval", grammar, dev, "--json", "--threads", 1, *options.split())
        found = json.loads(output)
        counts = [str(found[key]) for key in ("sequences", "unparsed")]
        keys = "precision", "recall", "f1", "discontinuous_f1", "tagging"
        fractions = [percent(found[key]) for key in keys]
        rows.append([name, f"eval {options}".strip(), *counts, *fractions, f"{seconds:.1f}"])
    return rows


def compare_settings() -> None:
    """Every sixth run of 50 trees is held out, so that most come from unseen stretches of text."""
    trees = list(scfgc.read(shared("data", "treebank", "gum-train.ptb.gz"), alphabet="words"))
    held_out = [tree for at, tree in enumerate(trees) if at // 50 % 6 == 3]
    rest = [tree for at, tree in enumerate(trees) if at // 50 % 6 != 3]
    rows = []
    for options in SETTINGS:
        grammar = scfgc.induce(rest, **options)
        found = scfgc.evaluate(grammar, held_out, max_length=40, on_record=lambda *_: None)
        described = ", ".join(f"{key}={value}" for key, value in options.items()) or "defaults"
        rows.append([described, percent(found.f1), str(found.unparsed)])
    print_table(["Setting", "F", "No parse"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", action="store_true")
    if parser.parse_args().settings:
        compare_settings()
        return
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for name in RUNS for row in measure(name, Path(folder))]
    accuracy = ["Precision", "Recall", "F", "Discontinuous F", "Tags"]
    print_table(["Treebank", "Command", "Sentences", "No parse", *accuracy, "CPU seconds"], rows)


if __name__ == "__main__":
    main()
