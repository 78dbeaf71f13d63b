import json
import subprocess
import sys
from typing import NamedTuple

import pytest

from scfgc.cli import app


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        """Each line of the output, which must be strict JSON."""
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]


@pytest.fixture
def run(capsys):
    """Run a command line in this process."""

    def run(*arguments):
        status = app.run([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def start():
    """Start a command line as a process, with pipes unless told otherwise."""
    processes = []

    def start(*arguments, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-m", "scfgc", *map(str, arguments)]
        processes.append(subprocess.Popen(command, text=True, **(pipes | options)))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def g6(cases):
    """G6 with fixed weights, for which cases/expected.tsv has values."""
    return cases / "g6-weighted.scfg"


@pytest.fixture
def write(tmp_path):
    """Write a text file, and return its path."""

    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
