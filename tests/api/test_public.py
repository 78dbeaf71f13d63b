import ast
import math
import subprocess
import sys
import tomllib
from pathlib import Path
from random import Random

import pytest

import scfgc

ROOT = Path(__file__).parents[2]


def test_the_names_that_type_checkers_see_are_those_that_exist():
    tree = ast.parse(Path(scfgc.__file__).read_text())
    imports = [n for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) and n.module != "typing"]
    typed = {alias.name: node.module for node in imports for alias in node.names}
    assert sorted(typed) == scfgc.__all__
    for name, module in typed.items():
        assert getattr(scfgc, name) is getattr(sys.modules[module], name)
    assert not hasattr(scfgc, "absent")


def test_nothing_heavy_is_imported_before_it_is_needed():
    heavy = {"numpy", "lark", "jinja2", "Cython", "matplotlib", "distributed", "rich"}
    code = "import sys, scfgc.cli.app; scfgc.cli.app.run(['grammars']); print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_every_file_of_the_package_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    packages = [file.parent for file in ROOT.glob("*/__init__.py")]
    folders = {file.parent for package in packages for file in package.rglob("__init__.py")}
    patterns = ["*.py", *settings["package-data"]["*"]]
    files = {file for folder in folders for file in folder.rglob("*") if file.is_file()}
    installed = {file for folder in folders for p in patterns for file in folder.glob(p)}
    assert not [
        file for file in files - installed if file.parent.name not in ("__pycache__", "built")
    ]


def test_load_takes_a_path_a_string_or_a_grammar(cases):
    path = cases / "stop-codon.scfg"
    for grammar in (path, str(path), scfgc.read_grammar(path)):
        assert scfgc.load(grammar, backend="python").log_prob("UGA") == pytest.approx(math.log(0.3))


def test_a_bundled_name_means_the_same_in_every_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g6").write_text('S -> "a"')
    assert scfgc.read_grammar("g6").alphabet.kind == scfgc.read_grammar("G6").alphabet.kind == "rna"
    assert scfgc.read_grammar("./g6").alphabet.letters == ("a",)


def test_text_given_to_load_is_pointed_to_compile():
    with pytest.raises(scfgc.GrammarError, match="scfgc.compile"):
        scfgc.load('S -> "a"')


def test_check_counts_the_weights_of_each_feasible_interval(cases):
    # The empty rule at length 0, and the two others in the two longer intervals.
    assert scfgc.check(cases / "by-length.scfg").parameters == 5


@pytest.mark.parametrize(
    "call",
    [
        lambda: scfgc.convert("g6", "json"),
        lambda: scfgc.train("g6", ["ACGU"], method="ml"),
        lambda: scfgc.train("g6", ["ACGU"], pseudocount=-1),
        lambda: scfgc.refine("g6", ["ACGU"], heuristic="gini"),
        lambda: scfgc.evaluate("g6", [], knots="drop"),
        lambda: scfgc.family("absent.sto", tail=2),
        lambda: scfgc.load("g6").scan("ACGU", window=0),
    ],
)
def test_a_bad_option_is_both_our_error_and_pythons(call):
    with pytest.raises(scfgc.ScfgError) as caught:
        call()
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("seed", range(10))
def test_the_first_of_the_k_best_is_the_best_parse_even_in_a_tie(seed):
    parser = scfgc.load("g6")
    sequence = "".join(Random(seed).choices(["GGG", "CCC", "A", "AA"], k=60))
    best, several = parser.parse(sequence), parser.parses(sequence, 5)
    assert (several[0].pairs, several[0].log_prob) == (best.pairs, best.log_prob)
