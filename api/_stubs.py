"""Type stubs for a module whose functions are a parser's methods."""

import ast
import builtins
import importlib
import inspect
from collections.abc import Iterable, Iterator

import scfgc


def public_methods(cls: type) -> list[str]:
    """The names of the class's methods, in the order of their definition."""
    members = vars(cls).items()
    return [name for name, member in members if inspect.isfunction(member) and name[0] != "_"]


def module_stub(cls: type) -> str:
    """A stub with each public method's signature and docstring, taken from the class's source."""
    module = inspect.getmodule(cls)
    assert module is not None
    tree = ast.parse(inspect.getsource(module))
    body = next(n.body for n in tree.body if isinstance(n, ast.ClassDef) and n.name == cls.__name__)
    wanted = public_methods(cls)
    functions = [_function(n) for n in body if isinstance(n, ast.FunctionDef) and n.name in wanted]
    imports, aliases = {f"from scfgc import {cls.__name__}"}, dict[str, str]()
    _define(_names_in(functions), module.__name__, imports, aliases)
    constants = f"GRAMMAR: str\nparser: {cls.__name__}"
    sections = ["\n".join(sorted(imports)), "\n".join(aliases.values()), constants]
    return "\n\n".join([*filter(None, sections), *map(ast.unparse, functions)]) + "\n"


def _define(names: list[str], module: str, imports: set[str], aliases: dict[str, str]) -> None:
    """Import each of a module's names from `scfgc` or another package, or else spell its alias out.

    Later versions may move any module of scfgc, and the stub must outlive that.
    """
    tree = ast.parse(inspect.getsource(importlib.import_module(module)))
    origins = dict(_imports(tree))
    values = {ast.unparse(n.targets[0]): n.value for n in tree.body if isinstance(n, ast.Assign)}
    for name in names:
        if name in vars(scfgc)["__all__"]:
            imports.add(f"from scfgc import {name}")
        elif name in values:
            _define(_names_in([values[name]]), module, imports, aliases)
            aliases[name] = f"{name} = {ast.unparse(values[name])}"
        elif (origin := origins[name]).startswith("from scfgc."):
            _define([name], origin.split()[1], imports, aliases)
        else:
            imports.add(origin)


def _names_in(trees: Iterable[ast.AST]) -> list[str]:
    used = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return sorted(used.difference(vars(builtins)))


def _function(method: ast.FunctionDef) -> ast.FunctionDef:
    arguments, method.decorator_list = method.args, []
    del (arguments.posonlyargs or arguments.args)[0]
    for defaults in (arguments.defaults, arguments.kw_defaults):
        for place, default in enumerate(defaults):
            if default is not None and not isinstance(default, ast.Constant):
                defaults[place] = ast.Constant(...)
    docstring = (ast.get_docstring(method) or "").replace("\n", "\n    ")
    method.body = [ast.Expr(ast.Constant(docstring or ...))]
    return method


def _imports(tree: ast.Module) -> Iterator[tuple[str, str]]:
    """Each name that the module imports, with a statement that imports it alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = f"from {node.module} " if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                name = alias.asname or alias.name.partition(".")[0]
                yield name, f"{origin}import {ast.unparse(alias)}"
