"""How long a large grammar takes to load, and what its prefix probabilities cost.

    python -m benchmarks.loading [GRAMMAR]

GRAMMAR is a treebank grammar for English; by default one is induced from GUM. Times are CPU
seconds. A command's are those of its whole process, with bytecode and the library in place.
"""

from __future__ import annotations

import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import scfgc
from benchmarks.timing import best_times, machine, print_table, shared
from scfgc.infer.prefix.rules import binary_rules

FLIGHT = "i need a flight from charlotte to las vegas that makes a stop in saint louis ."
TWENTY_WORDS = (
    "In the end , most of the people who had come to the city that year did not stay long"
)


def children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(folder: Path, *arguments: object) -> None:
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, env=environment, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def loading(folder: Path, treebank: Path) -> None:
    toy = folder / "toy.scfg"
    toy.write_text('alphabet words\nS -> "a" S | "b"\n')
    cases = {
        "A toy": (toy, "a a b"),
        "ATIS": (shared("data", "nltk", "atis.cfg"), FLIGHT),
        treebank.name: (treebank, TWENTY_WORDS),
    }
    jobs = {
        name: partial(run, folder, "-m", "scfgc", "parse", path, "-s", sentence)
        for name, (path, sentence) in cases.items()
    }
    best_times(jobs, 1)
    warm, rows = best_times(jobs, 5, children), []
    for name, (path, sentence) in cases.items():
        grammar = scfgc.read_grammar(path)
        # A new start symbol makes a grammar that neither the reader nor the planner has cached.
        fresh, symbol = folder / f"fresh{path.suffix}", f"X{os.urandom(8).hex()}"
        source = grammar.source.text.replace(grammar.start, symbol)
        fresh.write_text(source, encoding="utf-8")
        start = children()
        run(folder, "-m", "scfgc", "parse", fresh, "-s", sentence)
        times = children() - start, warm[name], warm[name] / warm["A toy"]
        rows.append([name, f"{len(grammar.rules):,}", *(f"{each:.2f}" for each in times)])
    print_table(["`parse` of one sentence", "Rules", "First", "Second", "Over the toy"], rows)


def prefixes(treebank: Path) -> None:
    parser = scfgc.load(treebank)
    jobs = {
        "inside": partial(parser.log_prob, TWENTY_WORDS),
        "prefixes": partial(parser.prefix_log_probs, TWENTY_WORDS),
    }
    best = best_times(jobs, 10, time.process_time)
    setup = {"closures, once": partial(binary_rules, parser.grammar)}
    best |= best_times(setup, 1, time.process_time)
    rows = [[name, f"{t * 1e3:.1f}", f"{t / best['inside']:.1f}"] for name, t in best.items()]
    print_table(["20 words", "ms", "Inside passes"], rows)


def main() -> None:
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        treebank = Path(sys.argv[1]).resolve() if sys.argv[1:] else folder / "gum.scfg"
        if not sys.argv[1:]:
            trees = shared("data", "treebank", "gum-train.ptb.gz")
            run(folder, "-m", "scfgc", "induce", trees, "-o", treebank)
        loading(folder, treebank)
        prefixes(treebank)


if __name__ == "__main__":
    main()
