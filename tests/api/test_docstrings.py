import doctest
import importlib
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("no_own_loops")

ROOT = Path(__file__).parents[2]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
WITH_EXAMPLES = sorted(
    f"{package}.{file.stem}".removesuffix(".__init__")
    for package, folder in SETUPTOOLS["package-dir"].items()
    for file in (ROOT / folder).glob("*.py")
    if ">>> " in file.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_in_docstrings_hold(name):
    results = doctest.testmod(importlib.import_module(name))
    assert results.attempted and not results.failed
