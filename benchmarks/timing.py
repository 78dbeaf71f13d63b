"""What the benchmarks share: the data folder, the C baselines, and interleaved timing."""

from __future__ import annotations

import importlib.util
import os
import platform
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType

import scfgc

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("SCFGC_SHARED", ROOT.parent / "shared"))
BASELINE = ROOT / "benchmarks" / "baseline" / "baseline.py"
CASES = ROOT / "tests" / "cases"


def shared(*parts: str) -> Path:
    """A path in the folder of data, which must exist."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        sys.exit(f"{path} is missing. Set SCFGC_SHARED to the folder with data/.")
    return path


def sequences(name: str) -> list[str]:
    """The sequences of one of the speed files."""
    return [record.sequence for record in scfgc.read(shared("data", "speed", f"{name}.fa"))]


@cache
def baseline(flags: str = "") -> ModuleType:
    """The hand-written C parsers, built for this CPU or else with `flags`."""
    spec = importlib.util.spec_from_file_location("baseline", BASELINE)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if flags:
        vars(module)["TUNING"] = (flags.split(),)
    return module


def each(function: Callable[[str], object], inputs: list[str]) -> Callable[[], object]:
    """A job that calls `function` on every input."""
    return lambda: [function(sequence) for sequence in inputs]


def best_times(
    jobs: Mapping[str, Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Each job's least time in seconds, over rounds in which the jobs take turns."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            best[name] = min(best[name], clock() - start)
    return best


def machine() -> str:
    """The hardware, for the head of a report."""
    from scfgc.runtime.cpu import cores, runnable_isas

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    isa = os.environ.get("SCFGC_ISA", runnable_isas()[0])
    return f"{names[0] if names else platform.machine()}, {cores()} cores, {isa}"


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """A Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|", flush=True)
    print()
