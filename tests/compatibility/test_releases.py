"""What users made with a release still works. Each folder here was written by its release."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("v*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """A copy, in which the built module has its own name. Its libraries are not kept."""
    folder = shutil.copytree(request.param, tmp_path / "release")
    for file in folder.glob("*.py*.txt"):
        file.rename(file.with_suffix(""))
    return folder


@pytest.mark.parametrize("compiler", [{}, {"CC": "false"}], ids=["compiler", "none"])
def test_a_program_prints_what_it_printed(release, compiler):
    command = [sys.executable, release / "script.py"]
    done = subprocess.run(command, env=os.environ | compiler, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ((release / "output.txt").read_text(), "")


def test_the_names_in_a_built_modules_stub_can_be_imported(release):
    stub = ast.parse((release / "folder.pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {}
    exec("\n".join(map(ast.unparse, imports)), names)
    assert {"Parser", "Posterior", "Hit", "Structure"} <= set(names)
