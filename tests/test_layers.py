"""Imports run one way, as docs/architecture.md lays out."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["cli", "learn", "infer", "codegen", "grammars", "draw", "dsl", "runtime", "seqio"]


def imported(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("scfgc."):
                yield node.module.split(".")[1]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_package_imports_one_above_it(layer):
    assert not set(imported(layer)) & set(LAYERS[: LAYERS.index(layer)])


def test_the_reference_parser_shares_nothing_with_the_compiler():
    assert set(imported("infer/reference")).isdisjoint({"codegen", "runtime"})
