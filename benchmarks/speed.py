"""Generated code beside the hand-written C baselines, and beside itself.

    python -m benchmarks.speed [SECTION ...] [--rounds N] [--chart FILE]

Every figure is the best of several rounds in which the contenders take turns.
"""

from __future__ import annotations

import argparse
import importlib.util
import math
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np

import scfgc
from benchmarks.timing import CASES, baseline, best_times, each, machine, print_table, sequences

OLIGOS = ("random22", "random40", "random76")
FILES = ("short", "medium", "ssu", "lsu")
KINDS = {"best": "best parse", "inside": "inside"}
AVX2_FLAGS = "-mavx2 -mfma -mtune=native"

Times = dict[tuple[str, str], dict[str, float]]


def case(name: str) -> scfgc.Parser:
    return scfgc.load(CASES / f"{name}.scfg")


def scorer(parser: scfgc.Parser, kind: str, threads: int = 1) -> Callable[[str], float]:
    """Best parse includes the traceback and the result."""
    if kind == "best":
        return lambda sequence: parser.parse(sequence, threads=threads).log_prob
    return lambda sequence: parser.log_prob(sequence, threads=threads)


def splits(inputs: list[str]) -> int:
    return sum(math.comb(len(sequence) + 1, 3) for sequence in inputs)


def ms(seconds: float) -> str:
    return f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f}"


def require_agreement(ours: Callable[[str], float], peer: Callable[[str], float], one: str) -> None:
    if not math.isclose(ours(one), peer(one), rel_tol=1e-4):
        raise SystemExit(f"The baseline gives {peer(one)}, and we give {ours(one)}.")


def built(name: str) -> ModuleType:
    """One of the cases, as the module that `scfgc build` makes of it."""
    with tempfile.TemporaryDirectory() as folder:
        path = scfgc.build(CASES / f"{name}.scfg", folder)
        spec = importlib.util.spec_from_file_location(path.stem, path)
        assert spec and spec.loader
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        module.fold_batch(["GC"] * 100)  # Its libraries load on first use.
        module.fold("GC")
        module.log_prob("GC")
    return module


def g6(rounds: int) -> Times:
    """The batch calls of G6's built module beside plain and vector C, in CPU time"""
    module, times, rows = built("g6-weighted"), {}, []
    batches = {"best": module.fold_batch, "inside": module.log_prob_batch}
    peaks = {kind: baseline().ceiling(kind) for kind in KINDS}
    for name in (*OLIGOS, *FILES):
        inputs = sequences(name)
        ours = {
            "best": [folded.log_prob for folded in module.folded_batch(inputs)],
            "inside": module.log_prob_batch(inputs),
        }
        for kind, title in KINDS.items():
            peers = {c: baseline().parser(f"g6_{kind}_{c}") for c in ("plain", "vector")}
            if not np.allclose(ours[kind], list(map(peers["vector"], inputs)), rtol=1e-4):
                raise SystemExit(f"The baseline disagrees on {name}.")
            jobs = {c: each(peer, inputs) for c, peer in peers.items()}
            jobs["scfgc"] = partial(batches[kind], inputs)
            t = times[name, title] = best_times(jobs, rounds, time.thread_time)
            ratios = [f"{t[c] / t['scfgc']:.1f}" for c in peers]
            share = f"{splits(inputs) / t['scfgc'] / peaks[kind]:.0%}"
            rows.append([f"`{name}`", title, *map(ms, t.values()), *ratios, share])
    header = ["Input", "Algorithm", "Plain C, ms", "Vector C, ms", "scfgc, ms"]
    print_table([*header, "× plain", "× vector", "Of peak"], rows)
    print(
        "The peak, in billions a second:", *(f"{k} {v / 1e9:.0f}" for k, v in peaks.items()), "\n"
    )
    return times


def avx2(rounds: int) -> None:
    """G6 beside vector C, both built for AVX2"""
    from scfgc.runtime.cpu import runnable_isas

    if "avx2" not in runnable_isas():
        print("This CPU has no AVX2.\n")
        return
    rows = []
    with mock.patch.dict(os.environ, SCFGC_ISA="avx2"):
        parser = case("g6-weighted")
        for kind, title in KINDS.items():
            ours, peer = scorer(parser, kind), baseline(AVX2_FLAGS).parser(f"g6_{kind}_vector")
            rows.append([title])
            for inputs in map(sequences, FILES):
                require_agreement(ours, peer, inputs[0])
                t = best_times({"ours": each(ours, inputs), "c": each(peer, inputs)}, rounds)
                rows[-1].append(f"{t['c'] / t['ours']:.1f}")
    print_table(["× vector", *(f"`{name}`" for name in FILES)], rows)


def posterior(rounds: int) -> None:
    """A full posterior, as a multiple of the time for inside"""

    def ratio(parser: scfgc.Parser, name: str) -> str:
        inputs = sequences(name)
        full = each(lambda one: parser.posterior(one).pairs.shape, inputs)
        t = best_times({"full": full, "inside": each(parser.log_prob, inputs)}, rounds)
        return f"{t['full'] / t['inside']:.1f}"

    nested = {"G6": case("g6-weighted"), "`rna`": scfgc.load("rna")}
    tuples = {"`knot`": case("knot"), "`pseudoknot`": scfgc.load("pseudoknot")}
    rows = [[title, *(ratio(one, name) for name in FILES), ""] for title, one in nested.items()]
    rows += [[title, *[""] * len(FILES), ratio(one, "knots")] for title, one in tuples.items()]
    print_table(["Grammar", *(f"`{name}`" for name in (*FILES, "knots"))], rows)


def lengths(rounds: int) -> None:
    """G3 with and without lengths, on short.fa"""
    inputs, rows = sequences("short"), []
    for kind, title in KINDS.items():
        jobs = {name: each(scorer(case(name), kind), inputs) for name in ("g3", "g3-lengths")}
        t = best_times(jobs, 2 * rounds)
        rows.append([title, *map(ms, t.values()), f"{t['g3-lengths'] / t['g3']:.2f}"])
    print_table(["Algorithm", "Without, ms", "With, ms", "Ratio"], rows)


def blocking(rounds: int) -> None:
    """Picoseconds for each split point"""
    (long,) = sequences("lsu")
    inputs = {"400": [long[at : at + 400] for at in range(0, 2400, 400)], "2,900": [long]}
    rows = []
    for name in ("wn-g3-lengths", "rna"):
        for kind, title in KINDS.items():
            score = scorer(scfgc.load(name), kind)
            t = best_times({size: each(score, some) for size, some in inputs.items()}, rounds)
            rows.append([f"`{name}`", title])
            rows[-1] += [f"{1e12 * t[size] / splits(some):.0f}" for size, some in inputs.items()]
    print_table(["Grammar", "Algorithm", *(f"{size} nt" for size in inputs)], rows)


def knot(rounds: int) -> None:
    """Best parse under a tuple grammar, beside plain C"""
    parser, peer, rows = case("knot"), baseline().parser("knot_best_plain"), []
    for one in sequences("knots"):
        ours = scorer(parser, "best")
        require_agreement(ours, peer, one)
        t = best_times({"c": partial(peer, one), "ours": partial(ours, one)}, 2 * rounds)
        size = f"{parser.memory(len(one)) / 1e6:.0f}"
        rows.append([str(len(one)), *map(ms, t.values()), f"{t['c'] / t['ours']:.1f}", size])
    print_table(["Length", "Plain C, ms", "scfgc, ms", "× plain", "Tables, MB"], rows)


def threads(rounds: int) -> None:
    """G6 on two threads, as a multiple of its speed on one"""
    parser, rows = case("g6-weighted"), []
    batches = {"best": parser.parse_batch, "inside": parser.log_prob_batch}
    for kind, title in KINDS.items():
        tasks = [partial(batches[kind], sequences(name)) for name in ("short", "medium")]
        tasks.append(
            partial(parser.parse if kind == "best" else parser.log_prob, *sequences("lsu"))
        )
        rows.append([title])
        for task in tasks:
            one, two = (task(threads=count) for count in (1, 2))
            if (one.tolist() != two.tolist()) if hasattr(one, "tolist") else one != two:
                raise SystemExit("The results depend on the number of threads.")
            t = best_times({str(n): partial(task, threads=n) for n in (1, 2)}, 3 * rounds)
            rows[-1].append(f"{t['1'] / t['2']:.2f}")
    print_table(["Algorithm", "`short`, a batch", "`medium`, a batch", "`lsu`, one sequence"], rows)
    rna = partial(scfgc.load("rna").posterior, *sequences("lsu"))
    t = best_times({str(n): partial(rna, threads=n) for n in (1, 2)}, rounds)
    print(f"The posterior of `lsu` under `rna`: {t['1'] / t['2']:.2f}\n")


def draw(times: Times, path: Path) -> None:
    """Bars of speed, as multiples of plain C's."""
    from matplotlib.figure import Figure

    names = (*OLIGOS, *FILES)
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    colours = {"plain": "#b8b8b8", "vector": "#6f7f8f", "scfgc": "#d1541f"}
    for axes, title in zip(figure.subplots(1, 2, sharey=True), KINDS.values(), strict=True):
        for place, (code, colour) in enumerate(colours.items()):
            speeds = [times[name, title]["plain"] / times[name, title][code] for name in names]
            at = [group + 0.28 * (place - 1) for group in range(len(names))]
            label = code if code == "scfgc" else f"{code} C"
            axes.bar_label(
                axes.bar(at, speeds, 0.26, color=colour, label=label), fmt="%.1f", size=7
            )
        sizes = [sorted({len(one) for one in sequences(name)}) for name in names]
        ticks = [f"{s[0]:,}–{s[-1]:,}" if len(s) > 1 else f"{s[0]:,}" for s in sizes]
        axes.set_xticks(range(len(names)), ticks, size=8)
        axes.set_xlabel("residues", size=8)
        axes.set_title(f"G6, {title}", size=10)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("speed on one thread (plain C = 1)", size=9)
    figure.axes[0].legend(frameon=False, fontsize=8, loc="upper left")
    figure.savefig(path, dpi=130)


SECTIONS = {f.__name__: f for f in (g6, avx2, posterior, lengths, blocking, knot, threads)}


def main() -> None:
    options = argparse.ArgumentParser(description="Time generated code beside hand-written C.")
    options.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    options.add_argument("--rounds", type=int, default=5)
    options.add_argument("--chart", type=Path, metavar="FILE", help="a picture of the g6 section")
    chosen = options.parse_args()
    if unknown := set(chosen.sections) - set(SECTIONS):
        options.error(f"no section is called {min(unknown)}. There are: {', '.join(SECTIONS)}.")
    os.environ.setdefault("SCFGC_COMPILE", "always")
    print(machine(), end="\n\n")
    for name in chosen.sections or SECTIONS:
        print(SECTIONS[name].__doc__, end=":\n\n", flush=True)
        times = SECTIONS[name](chosen.rounds)
        if times and chosen.chart:
            draw(times, chosen.chart)


if __name__ == "__main__":
    main()
