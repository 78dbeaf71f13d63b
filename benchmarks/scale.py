"""Many short sequences and a few long ones: time and peak memory, on one thread.

    python -m benchmarks.scale [SECTION ...] [--against PYTHON] [--records N]

`--against` names the Python of another install of scfgc, which is then measured too. `zika` takes
minutes and gigabytes, so it runs only when it is named.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

from benchmarks.command import measured
from benchmarks.timing import machine, print_table, shared

_CALLS = {
    "`fold_batch`, MEA": "fold_batch(inputs)",
    "`fold_batch`, best parse": "fold_batch(inputs, decode='cyk')",
    "`log_prob_batch`": "log_prob_batch(inputs)",
}
_TIME_CALLS = """
import sys, time, timeit, scfgc
parser, inputs = scfgc.load("rna"), [record.sequence for record in scfgc.read(sys.argv[1])]
for call in sys.argv[2:]:
    timer = timeit.Timer(f"parser.{call}", timer=time.thread_time, globals=globals())
    print(min(timer.repeat(4, 1)) / len(inputs) * 1e6)
"""


def oligos(installs: dict[str, str], records: int) -> None:
    """`rna` on short random sequences, in CPU microseconds each"""
    environment, rows = os.environ | {"SCFGC_COMPILE": "always"}, []
    for name in ("random22", "random40", "random76"):
        arguments = ["-c", _TIME_CALLS, shared("data", "speed", f"{name}.fa"), *_CALLS.values()]
        columns = [
            subprocess.check_output([python, *arguments], env=environment).split()
            for python in installs.values()
        ]
        for call, *times in zip(_CALLS, *columns, strict=True):
            rows.append([f"`{name}`", call, *(f"{float(time):.1f}" for time in times)])
    print_table(["Input", "Call", *installs], rows)


def many(installs: dict[str, str], records: int) -> None:
    """`scfgc fold g6` on random records of 40 nt"""
    random, rows = Random(1), []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "many.fa")
        for count in (records // 10, records):
            with path.open("w") as file:
                for number in range(count):
                    file.write(f">{number}\n{''.join(random.choices('ACGU', k=40))}\n")
            for install, python in installs.items():
                measured("fold", "g6", *["-s", "ACGU"] * 200, python=python, SCFGC_COMPILE="always")
                rows.append([f"{count:,}", install, *_cost(python, "fold", "g6", path)])
    print_table(["Records", "Install", "CPU seconds", "MB"], rows)


def lsu(installs: dict[str, str], records: int) -> None:
    """`scfgc fold rna` on 2,900 nt"""
    _fold_one("lsu", installs)


def zika(installs: dict[str, str], records: int) -> None:
    """`scfgc fold rna` on 10,769 nt"""
    _fold_one("zika", dict(list(installs.items())[:1]))


def _fold_one(name: str, installs: dict[str, str]) -> None:
    path, rows = shared("data", "speed", f"{name}.fa"), []
    for decode in ("cyk", "mea"):
        command = "fold", "rna", "--decode", decode
        for install, python in installs.items():
            measured(*command, "-s", "ACGU", python=python, SCFGC_COMPILE="always")
            rows.append([f"`--decode {decode}`", install, *_cost(python, *command, path)])
    print_table(["Decoder", "Install", "CPU seconds", "MB"], rows)


def _cost(python: str, *arguments: object) -> list[str]:
    """Its code must have been compiled, or the compiler would be measured too."""
    run = measured(*arguments, "--threads", 1, python=python)
    return [f"{run.cpu_seconds:.1f}", f"{run.megabytes:,.0f}"]


def main() -> None:
    sections = {f.__name__: f for f in (oligos, many, lsu, zika)}
    options = argparse.ArgumentParser(description="Time and peak memory at both ends of the scale.")
    options.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    options.add_argument("--against", metavar="PYTHON", help="of another install of scfgc")
    options.add_argument("--records", type=int, default=1_000_000, metavar="N")
    chosen = options.parse_args()
    if unknown := set(chosen.sections) - set(sections):
        options.error(f"no section is called {min(unknown)}. There are: {', '.join(sections)}.")
    installs = {"This": sys.executable} | ({"Other": chosen.against} if chosen.against else {})
    print(machine(), end="\n\n")
    for name in chosen.sections or ("oligos", "many", "lsu"):
        print(sections[name].__doc__, end=":\n\n", flush=True)
        sections[name](installs, chosen.records)


if __name__ == "__main__":
    main()
