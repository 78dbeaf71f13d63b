"""Make the bundled grammars again from their data.

    python -m benchmarks.retrain [--data FOLDER] [--output FOLDER] [NAME ...]

Each recipe is one scfgc command, which is recorded in the header of the grammar that it makes.
`trna` has none: it keeps the weights that `family` gave it in scfgc 0.1.0.
`rna-crf` is made by crf.py.
"""

from __future__ import annotations

import argparse
import shlex
import subprocess
import sys
import tempfile
import textwrap
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import scfgc
from benchmarks.timing import ROOT, SHARED
from scfgc.seqio.atomic import atomic_output
from scfgc.seqio.brackets import to_brackets
from scfgc.seqio.records import Record


class Recipe(NamedTuple):
    """A command without its `-o`. SOURCE is untrained/NAME.scfg, and DATA/ the data folder."""

    command: str


RIVAS = "DATA/rivas2012/TrainSetA.sto DATA/rivas2012/TrainSetB.sto --weight 1 --weight 2"
MIXED = "DATA/dowell2004/mixed80.stk"
NESTED = "nested.dbn"
LONGEST_NESTED = 200

RECIPES = {
    "g6": Recipe(f"train SOURCE {RIVAS}"),
    "g6s": Recipe(f"train SOURCE {RIVAS}"),
    "pseudoknot": Recipe(f"train SOURCE {NESTED} DATA/pseudobase/train.dbn --weight 1 --weight 6"),
    "rna": Recipe("train SOURCE DATA/rivas2012/TrainSetA.sto DATA/rivas2012/TrainSetB.sto"),
    "wn-g1": Recipe(f"train SOURCE {MIXED}"),
    "wn-g2": Recipe(f"train SOURCE {MIXED}"),
    "wn-g3": Recipe(f"train SOURCE {MIXED}"),
    "wn-g4": Recipe(f"train SOURCE {MIXED}"),
    "wn-g1-lengths": Recipe(f"train SOURCE {MIXED}"),
    "wn-g2-lengths": Recipe(f"train SOURCE {MIXED}"),
    "wn-g3-lengths": Recipe(f"train SOURCE {MIXED}"),
    "wn-g4-lengths": Recipe(f"train SOURCE {MIXED}"),
}


def lightened(record: Record) -> Record | None:
    """A nested record as `pseudoknot` is trained on it, or None if it is left out.

    Counting tries a knot at every place in a loop, and opening a tiny hairpin needs a full parse.
    On long RNAs either takes gigabytes, so those are left out, and tiny hairpins are opened here.
    """
    if len(record.sequence) > LONGEST_NESTED:
        return None
    pairs = [(i, j) for i, j in record.pairs or () if j - i > 3]
    return Record(record.name, record.sequence, pairs)


def write_nested(data: Path, path: Path) -> None:
    """TrainSetA and TrainSetB, lightened, as one file."""
    with path.open("w", encoding="utf-8") as file:
        for half in "AB":
            records = scfgc.read(data / "rivas2012" / f"TrainSet{half}.sto")
            for record in filter(None, map(lightened, records)):
                structure = to_brackets(record.pairs or (), len(record.sequence))
                file.write(f">{record.name}\n{record.sequence}\n{structure}\n")


def make(name: str, data: Path) -> str:
    """The text of a bundled grammar."""
    recipe = RECIPES[name]
    command = recipe.command.replace("SOURCE", f"benchmarks/untrained/{name}.scfg")
    with tempfile.TemporaryDirectory() as scratch:
        # With these links the command runs as it is written, so no local path reaches the result.
        folder = Path(scratch)
        (folder / "DATA").symlink_to(data.resolve())
        (folder / "benchmarks").symlink_to(ROOT / "benchmarks")
        if NESTED in command:
            write_nested(data, folder / NESTED)
        arguments = [*shlex.split(command), "-o", f"{name}.scfg"]
        if subprocess.run([sys.executable, "-m", "scfgc", *arguments], cwd=folder).returncode:
            sys.exit(f"{name} could not be made, and is left as it was.")
        text = (folder / f"{name}.scfg").read_text(encoding="utf-8")
    return with_command(text, f"scfgc {shlex.join(arguments)}")


def with_command(text: str, command: str) -> str:
    """The grammar with the command at the end of its header comment."""
    lines = text.splitlines(keepends=True)
    header = list(takewhile(lambda line: line.startswith("#"), lines))
    wrapped = textwrap.wrap(command, 88, break_on_hyphens=False, break_long_words=False)
    note = "#\n# Made by benchmarks/retrain.py, which ran\n#     " + " \\\n#         ".join(wrapped)
    return "".join([*header, note, "\n", *lines[len(header) :]])


def main() -> None:
    options = argparse.ArgumentParser(description="Make the bundled grammars from their data.")
    options.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    options.add_argument("--data", type=Path, default=SHARED / "data", metavar="FOLDER")
    options.add_argument("--output", type=Path, default=ROOT / "grammars", metavar="FOLDER")
    chosen = options.parse_args()
    if unknown := [name for name in chosen.names if name not in RECIPES]:
        options.error(f"no recipe for {', '.join(unknown)}. There are: {', '.join(RECIPES)}.")
    if not chosen.data.is_dir():
        options.error(f"{chosen.data} is missing. Name the data folder with --data.")
    chosen.output.mkdir(parents=True, exist_ok=True)
    for name in chosen.names or RECIPES:
        print(f"{name}:", file=sys.stderr)
        text = make(name, chosen.data)
        with atomic_output(chosen.output / f"{name}.scfg") as file:
            file.write(text)


if __name__ == "__main__":
    main()
