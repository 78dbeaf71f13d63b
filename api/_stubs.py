"""Type stubs for a module whose functions are a parser's methods."""

import ast
import builtins
import inspect
from collections.abc import Iterator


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
    used = {node.id for f in functions for node in ast.walk(f) if isinstance(node, ast.Name)}
    imports = dict(_imports(tree))
    header = {
        imports.get(name, f"from {module.__name__} import {name}")
        for name in used.difference(vars(builtins)) | {cls.__name__}
    }
    sections = ["\n".join(sorted(header)), f"GRAMMAR: str\nparser: {cls.__name__}"]
    return "\n\n".join([*sections, *map(ast.unparse, functions)]) + "\n"


def _function(method: ast.FunctionDef) -> ast.FunctionDef:
    arguments = method.args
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
