"""What scores, gradients and new parameters cost: `python -m benchmarks.gradients`.

Times are CPU times, given in inside passes without scores over the same sequence.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from random import Random

import numpy as np

import scfgc
from benchmarks.timing import best_times, machine, print_table
from scfgc import Parser, Scores

CASES = {"g6": (76, 250, 1000), "rna": (76, 250, 1000), "pseudoknot": (60,)}
_SECONDS = 0.01  # of one job in one round


def seconds(jobs: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each job's least time, repeated often enough to be measured."""
    once = best_times(jobs, 2, time.process_time)
    repeats = {name: max(1, round(_SECONDS / max(once[name], 1e-5))) for name in jobs}

    def repeated(name: str) -> None:
        for _ in range(repeats[name]):
            jobs[name]()

    times = best_times({name: partial(repeated, name) for name in jobs}, rounds, time.process_time)
    return {name: times[name] / repeats[name] for name in jobs}


def jobs_for(parser: Parser, n: int) -> dict[str, Callable[[], object]]:
    grammar, sequence = parser.grammar, "".join(Random(n).choices("ACGU", k=n))
    draw = partial(np.random.default_rng(0).normal, 0.0, 0.3)
    scores = {
        "paired": Scores(paired=draw(n)),
        "pairs": Scores(pairs=draw((n, n))),
        "spans": Scores(spans={grammar.start: draw((n + 1, n + 1))}),
        "emissions": Scores(emissions={table.name: draw((n, 4)) - 1.4 for table in grammar.tables}),
    }
    return {
        "inside": partial(parser.log_prob, sequence),
        "posterior": partial(parser.posterior, sequence),
        "gradient": partial(parser.gradient, sequence),
        **{name: partial(parser.log_prob, sequence, scores=own) for name, own in scores.items()},
    }


def main() -> None:
    print(machine(), end="\n\n")
    rows = []
    for name, lengths in CASES.items():
        parser = scfgc.load(name)
        for n in lengths:
            times = seconds(jobs_for(parser, n), 7 if n < 500 else 2)
            inside = times.pop("inside")
            ratios = [f"{each / inside:.1f}" for each in times.values()]
            rows.append([f"`{name}`", f"{n:,}", f"{inside * 1e3:.3g}", *ratios])
    print_table(["Grammar", "Length", "Inside, ms", *times], rows)
    parser = scfgc.load("rna")
    change = partial(parser.with_parameters, parser.parameters - 0.01)
    jobs = {"with_parameters": change, "and a first log_prob": lambda: change().log_prob("ACGU")}
    for name, each in seconds(dict(jobs), 7).items():
        print(f"{name} on rna: {each * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
