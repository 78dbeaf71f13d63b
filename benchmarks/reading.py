"""CPU time to read a record of each plain format, and the cost of a ring of 1,000 unit rules.

python -m benchmarks.reading
"""

import random
import tempfile
import time
from pathlib import Path

import scfgc

RECORDS, LENGTH, REPEATS = 100_000, 40, 3
LAYOUTS = {
    "fasta": ">read{0} sample A\n{1}\n",
    "fastq": "@read{0} sample A\n{1}\n+\n" + "I" * LENGTH + "\n",
    "lines": "{1}\n",
    "table": "read{0}\t{1}\n",
}


def microseconds_a_record(path: Path) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        count = sum(1 for _ in scfgc.read(path, alphabet="rna"))
        times.append((time.process_time() - start) / count)
    return 1e6 * min(times)


def seconds_for_a_ring(size: int = 1000) -> float:
    rules = (f'N{i} -> N{(i + 1) % size} [0.2] | N{i} N{i} [0.2] | "a" [0.6]' for i in range(size))
    start = time.process_time()
    scfgc.compile("\n".join(rules)).parse("aaa")
    return time.process_time() - start


def main() -> None:
    rng = random.Random(0)
    sequences = ["".join(rng.choices("ACGU", k=LENGTH)) for _ in range(RECORDS)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "records"
        for name, layout in LAYOUTS.items():
            path.write_text("".join(layout.format(*each) for each in enumerate(sequences)))
            print(f"{name}\t{microseconds_a_record(path):.2f} µs a record")
    print(f"ring of 1,000 unit rules\t{seconds_for_a_ring():.2f} s")


if __name__ == "__main__":
    main()
