"""`build`: a grammar to an importable module."""

from __future__ import annotations

import contextlib
import fcntl
import keyword
import os
import pprint
import re
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import scfgc
from scfgc import _stubs
from scfgc.dsl.read import loads
from scfgc.errors import BuildError, FormatError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.parser import Parser
from scfgc.runtime import shipping
from scfgc.seqio.atomic import atomic_output

_MARK = "# Written by `scfgc build`. Edit the grammar and build again, instead of editing this.\n"
_LONGEST_NAME = 100

# A module with one of these names would hide what it needs to import.
_TAKEN = sys.stdlib_module_names | {
    *("Cython", "cython", "dask", "distributed", "jinja2", "lark", "markupsafe", "matplotlib"),
    *("nltk", "numpy", "platformdirs", "regex", "rich", "scfgc", "typer", "xopen"),
}


def build(
    grammar: GrammarLike,
    output: str | os.PathLike[str] = ".",
    *,
    name: str | None = None,
    portable: bool = False,
) -> Path:
    """Write an importable module for the grammar into the folder `output`, and return its path.

    Beside `NAME.py` go its type stubs, its Cython source, and its libraries in `NAME.libs`. The
    name is by default the grammar file's. `portable` builds for any CPU of this architecture.
    """
    grammar = resolve(grammar)
    name = _name_from_file(grammar.source.name) if name is None else _checked_name(name)
    module = Path(output, f"{name}.py")
    _prepare(module)
    text = grammar.text
    code = Parser(loads(text, grammar.source.name)).engine.code
    units = [replace(unit, portable=portable) for unit in code.units()]
    manifest, libraries = shipping.pack(units)
    files = {module.with_suffix(".libs") / file: data for file, data in libraries.items()}
    for unit in units:
        files[module.with_suffix(f".{_identifier(unit.name)}.pyx")] = (_MARK + unit.text).encode()
    files[module.with_suffix(".pyi")] = (_MARK + _stubs.module_stub(Parser)).encode()
    files[module] = _module_text(text, {"scfgc": scfgc.__version__, **manifest}).encode()
    _publish(module, files)
    return module


def _identifier(text: str) -> str:
    letters = unicodedata.normalize("NFKC", text)
    return "".join(c if f"x{c}".isidentifier() else "_" for c in letters).strip("_")


def _name_from_file(file: str) -> str:
    stem = Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", file)).stem
    name = _identifier(stem).encode()[: _LONGEST_NAME - 10].decode(errors="ignore") or "grammar"
    if not name.isidentifier():
        return f"grammar_{name}"
    return f"{name}_grammar" if keyword.iskeyword(name) or name in _TAKEN else name


def _checked_name(name: str) -> str:
    usable = name.isidentifier() and name == unicodedata.normalize("NFKC", name)
    if not usable or len(name.encode()) > _LONGEST_NAME or name.startswith("__"):
        problem = f"must be a Python identifier of at most {_LONGEST_NAME} characters"
    elif keyword.iskeyword(name) or name in _TAKEN:
        problem = "is taken by Python or by a library that the module needs"
    else:
        return name
    raise BuildError(f"The module's name {name!r} {problem}. Try {_name_from_file(name)!r}.")


def _module_text(grammar: str, manifest: shipping.Manifest) -> str:
    lines = "".join(f"    {line!r}\n" for line in grammar.splitlines(keepends=True))
    functions = "".join(f"{name} = parser.{name}\n" for name in _stubs.public_methods(Parser))
    return (
        f'{_MARK}"""A parser for `GRAMMAR`. The functions are the methods of `parser`."""\n\n'
        "from scfgc.generated import open_parser as _open_parser\n\n"
        f"GRAMMAR = (\n{lines})\n\n"
        f"_MANIFEST = {pprint.pformat(manifest, width=88, sort_dicts=False)}\n\n"
        "parser = _open_parser(__file__, GRAMMAR, _MANIFEST)\n\n"
        f"{functions}"
    )


def _prepare(module: Path) -> None:
    """Fail before the slow work if the module cannot be written."""
    for path in (module, module.with_suffix(".pyi")):
        if os.path.lexists(path) and not _is_ours(path):
            raise BuildError(
                f"{path} exists and was not written by scfgc. Choose another name or folder."
            )
    _make_folder(module.parent)


def _is_ours(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return stream.readline(200).startswith(b"# Written by `scfgc build`")
    return False


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FormatError(f"cannot make the folder {folder}: {error.strerror}") from None


def _publish(module: Path, files: dict[Path, bytes]) -> None:
    """Write the files in order. The module is last, so an earlier one works until then."""
    libraries = module.with_suffix(".libs")
    _make_folder(libraries)
    with _alone_in(libraries):
        sources = filter(_is_ours, module.parent.glob(f"{module.stem}.*.pyx"))
        stale = {*libraries.glob("scfgc_*.so"), *sources}.difference(files)
        for path, data in files.items():
            with atomic_output(path, "wb") as stream:
                stream.write(data)
        # Python would trust bytecode from the same second, if the module's size is unchanged.
        for path in (*stale, *module.parent.glob(f"__pycache__/{module.stem}.*.pyc")):
            with contextlib.suppress(OSError):
                path.unlink()


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keep two builds from removing each other's files. The lock dies with its process."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
