"""Imports run one way, as docs/architecture.md lays out, and private names stay private.

Imports inside functions count. Those under `if TYPE_CHECKING` count for all but circles.
"""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    "cli", "api", "learn", "infer", "codegen", "native", "grammars", "draw", "dsl", "runtime",
    "seqio",
]  # fmt: skip
# `Grammar.text` and `Grammar.save` call the writer, which reads grammars.
ALLOWED_BACKWARDS = {("scfgc.dsl.grammar", "scfgc.dsl.write.text")}
ENTRY_POINTS = {"scfgc.__main__"}
# Documented in the standard library, in spite of their names.
STANDARD = {"_replace", "_asdict", "_fields", "_make", "_exit"}


@cache
def sources():
    """Each module's syntax tree, by its installed name."""
    found = {}
    for layer in LAYERS:
        for file in sorted((ROOT / layer).rglob("*.py")):
            parts = file.relative_to(ROOT).with_suffix("").parts[layer == "api" :]
            name = ".".join(["scfgc", *parts]).removesuffix(".__init__")
            found[name] = ast.parse(file.read_text(encoding="utf-8"))
    return found


def layer_of(module):
    folder = [*module.split("."), ""][1]
    return folder if folder in LAYERS else "api"


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def nodes_of(node, typing):
    """Like `ast.walk`, and without `typing` it leaves out what only a type checker runs."""
    yield node
    skipped = not typing and isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if skipped else ast.iter_child_nodes(node):
        yield from nodes_of(child, typing)


def imports(modules, name, typing=True):
    """The modules of the package that one imports."""
    found = set()
    for node in nodes_of(modules[name], typing):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{name} has a relative import"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {member if member in modules else node.module for member in members}
    return {other for other in found & modules.keys() if (name, other) not in ALLOWED_BACKWARDS}


def upward_imports(modules):
    return sorted(
        f"{name} imports {other}"
        for name in modules.keys() - ENTRY_POINTS
        for other in imports(modules, name) - {"scfgc.errors"}
        if LAYERS.index(layer_of(other)) < LAYERS.index(layer_of(name))
    )


def circle(modules):
    graph = {name: imports(modules, name, typing=False) - {name} for name in modules}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def own_names(tree):
    """What a module defines: functions, classes, fields, and the attributes of `self`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (ast.unparse(node.value) == "self")


def private_uses(modules):
    found = []
    for name, tree in modules.items():
        own = {*own_names(tree), *STANDARD}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("scfgc"):
                used = [a.name for a in node.names if f"{node.module}.{a.name}" not in modules]
            elif isinstance(node, ast.Attribute):
                used = [node.attr] * (node.attr not in own)
            else:
                continue
            found += [f"{name}:{node.lineno} uses {each}" for each in used if is_private(each)]
    return found


def reached(start):
    found, pending = set(), [name for name in sources() if name.startswith(start)]
    while pending:
        fresh = imports(sources(), pending.pop(), typing=False) - found
        found |= fresh
        pending += fresh
    return found


def test_no_package_imports_one_above_it():
    assert upward_imports(sources()) == []


def test_no_modules_import_each_other_in_a_circle():
    assert circle(sources()) == []


def test_no_module_uses_the_private_members_of_another():
    assert private_uses(sources()) == []


def test_the_reference_parser_shares_nothing_with_the_compiler():
    assert not {layer_of(name) for name in reached("scfgc.infer.reference")} & {"codegen", "native"}


def test_the_sampler_shares_nothing_with_the_reference_parser_which_is_its_oracle():
    assert not [name for name in reached("scfgc.infer.sampling") if ".reference" in name]


@pytest.mark.parametrize(
    ("check", "first", "second"),
    [
        (upward_imports, "def f():\n    import scfgc.infer.b", ""),
        (circle, "from scfgc.infer import b", "def f():\n    from scfgc.dsl.a import g"),
        (private_uses, "", "from scfgc.dsl.a import _g"),
        (private_uses, "", "def f(parser):\n    return parser._engine"),
    ],
)
def test_each_check_can_fail(check, first, second):
    assert check({"scfgc.dsl.a": ast.parse(first), "scfgc.infer.b": ast.parse(second)})
