import ast
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import scfgc

FOLD = "import my_rna; print(my_rna.fold('GGGGAAAACCCC'))"


@pytest.fixture(scope="module")
def original(tmp_path_factory, cases):
    """A folder into which two builds wrote at once, from a grammar file that is now gone."""
    folder = tmp_path_factory.mktemp("built")
    grammar = folder / "my-rna.scfg"
    hostile = "# \"\"\" ''' \\ */ {{ x }} $(x) \x0c é\n"
    grammar.write_text(hostile + (cases / "g6-weighted.scfg").read_text(), encoding="utf-8")
    with ThreadPoolExecutor(2) as pool:
        modules = list(pool.map(scfgc.build, [grammar] * 2, [folder / "out"] * 2))
    grammar.unlink()
    assert modules == [folder / "out" / "my_rna.py"] * 2
    return folder / "out"


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def python(folder, code, compiler=False):
    bare = {"CC": "no-such-compiler", "SCFGC_CACHE": str(folder / "empty-cache")}
    environment = os.environ | ({} if compiler else bare)
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_every_method_works_with_no_compiler_cache_or_grammar_file(out):
    code = """if True:
        import my_rna as m
        s = "GGGGAAAACCCC"
        print(m.fold(s), m.fold(s, decode="mea"), m.fold(s, constraint="x" * 12))
        print(f"{m.log_prob(s):.6f} {m.parses(s, k=2)[0].log_prob:.6f}")
        print(m.posterior(s).pairs.shape, len(m.sample(2, given=s)), len(m.sample(2, seed=1)))
        print(m.log_prob(s, structure="." * 12) < 0, m.parse_batch([s], threads=2)[0].tree.symbol)
        print(f"{m.log_prob('C' * 1800):.6f}")
    """
    result = python(out, code)
    assert result.stdout.splitlines() == [
        "((((....)))) ((((....)))) ............",
        "-17.424773 -17.823727",
        "(12, 12) 2 2",
        "True S",
        "-3690.096187",
    ], result.stderr
    assert not list((out / "empty-cache").rglob("*.so"))


def test_the_parser_unpickles_in_a_process_that_never_imports_the_module(out, tmp_path):
    pickled = python(out, "import pickle, my_rna; print(pickle.dumps(my_rna.fold))").stdout
    result = python(tmp_path, f"import pickle; print(pickle.loads({pickled})('GGGGAAAACCCC'))")
    assert result.stdout == "((((....))))\n", result.stderr


def test_the_source_and_stubs_lie_beside_it(out):
    assert any("S -> L S" in source.read_text() for source in out.glob("my_rna.*.pyx"))
    stub = ast.parse((out / "my_rna.pyi").read_text())
    functions = {node.name: node for node in stub.body if isinstance(node, ast.FunctionDef)}
    assert {"fold", "log_prob", "parse", "posterior", "sample"} <= set(functions)
    assert functions["fold"].args.args[0].arg != "self"
    assert ast.unparse(functions["fold"].returns) == "str"
    imports = [ast.unparse(n) for n in stub.body if isinstance(n, ast.Import | ast.ImportFrom)]
    assert not [line for line in imports if "scfgc." in line]
    assert python(out, ast.unparse(stub)).stderr == ""


@pytest.mark.parametrize("fault", [None, "cpu", "damage"])
def test_a_module_whose_code_cannot_run_rebuilds_it_or_uses_the_library(out, fault):
    if fault == "cpu":
        edit(out / "my_rna.py", "'cpu': '", "'cpu': 'avx1024 ")
    for library in (out / "my_rna.libs").iterdir() if fault == "damage" else ():
        library.write_bytes(b"\x7fELF")
    code = f"{FOLD}; from scfgc.native.contract import Semiring; "
    code += "print(my_rna.parser.engine.code.kernels(Semiring.BEST, 0).own is not None)"
    result = python(out, code)
    assert (result.stdout, result.stderr) == (f"((((....))))\n{fault is None}\n", "")
    assert python(out, code, compiler=True).stdout == "((((....))))\nTrue\n"


def test_the_source_is_all_about_the_grammar(out):
    lines = sum(len(source.read_text().splitlines()) for source in out.glob("my_rna.*.pyx"))
    assert lines < 1500


def test_building_again_removes_what_is_stale(out, cases):
    before = {path.name for path in out.rglob("*")}
    (out / "my_rna.libs" / "scfgc_old.so").touch()
    scfgc.build(cases / "g6-weighted.scfg", out, name="my_rna")
    assert {path.name for path in out.rglob("*")} == before


@pytest.mark.parametrize(
    ("file", "module"),
    [
        ("2nd try.scfg", "grammar_2nd_try"),
        ("random.scfg", "random_grammar"),
        ("class.scfg", "class_grammar"),
        ("=$(a)\n'{{b}}\".scfg", "a_____b"),
        ("$$.scfg", "grammar"),
    ],
)
def test_any_file_name_gives_a_usable_module_name(original, cases, tmp_path, file, module):
    shutil.copy(cases / "g6-weighted.scfg", tmp_path / file)
    assert scfgc.build(tmp_path / file, tmp_path) == tmp_path / f"{module}.py"


@pytest.mark.parametrize("name", ["", "../x", "a-b", "import", "numpy", "__main__", "x" * 300])
def test_an_unusable_name_is_refused(tmp_path, name):
    with pytest.raises(scfgc.BuildError, match="module's name"):
        scfgc.build("g6", tmp_path, name=name)
    assert not list(tmp_path.iterdir())


def test_a_users_own_module_is_never_overwritten(tmp_path):
    (tmp_path / "g6.py").write_text("mine")
    with pytest.raises(scfgc.BuildError, match="not written by scfgc"):
        scfgc.build("g6", tmp_path)
    assert (tmp_path / "g6.py").read_text() == "mine"
