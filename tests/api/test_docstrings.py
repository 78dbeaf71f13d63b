import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = [
    ".".join(["scfgc", *file.relative_to(ROOT).with_suffix("").parts])
    .replace("scfgc.api", "scfgc")
    .removesuffix(".__init__")
    for package in sorted(ROOT.glob("*/__init__.py"))
    for file in sorted(package.parent.rglob("*.py"))
    if ">>>" in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_in_docstrings_hold(name):
    results = doctest.testmod(importlib.import_module(name))
    assert results.attempted and not results.failed
