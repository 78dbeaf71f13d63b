"""Running Cython and the C compiler."""

from __future__ import annotations

import errno
import functools
import os
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

from scfgc.errors import BuildError
from scfgc.runtime import cpu

# Fused multiply-adds are written out in the source, so that a sum does not depend on what the
# compiler chose to fuse.
_FLAGS = ("-O2", "-g0", "-fPIC", "-fno-math-errno", "-ffp-contract=off", "-fwrapv", "-pipe", "-w")

# Generated modules are a few plain functions. These leave out Cython's support for much else.
_MACROS = (
    "-DNDEBUG",
    "-DCYTHON_CLINE_IN_TRACEBACK=0",
    "-DCYTHON_CCOMPLEX=0",
    "-DCYTHON_USE_DICT_VERSIONS=0",
    "-DCYTHON_UNPACK_METHODS=0",
)
_DIRECTIVES = "binding=False,auto_pickle=False,emit_code_comments=False"
# The first argument is the folder in which this process finds Cython.
_RUN_CYTHON = (
    "import gc, sys; gc.disable(); sys.path.insert(0, sys.argv.pop(1)); "
    "from Cython.Compiler.Main import main; main(1)"
)


@dataclass(frozen=True)
class Settings:
    """The environment variables that bear on a build."""

    compiler: str
    isa: str
    flags: str

    @staticmethod
    def current() -> Settings:
        read = os.environ.get
        isa = read("SCFGC_ISA", "").strip().lower() or "native"
        return Settings(read("CC", "").strip(), isa, read("SCFGC_CFLAGS", "").strip())


@dataclass(frozen=True)
class Target:
    """Compiler flags, and the CPU features that code built with them needs.

    `tuning` is dropped if the compiler refuses it.
    """

    flags: tuple[str, ...]
    tuning: tuple[str, ...] = ()
    features: frozenset[str] = frozenset()


def target(settings: Settings, *, vector: bool, portable: bool) -> Target:
    """What to build for."""
    if settings.isa not in ("native", *cpu.runnable_isas()):
        choices = ", ".join(["native", *cpu.runnable_isas()])
        raise BuildError(f"SCFGC_ISA is {settings.isa!r}, but this CPU can run only: {choices}.")
    flags = (*_FLAGS, *_MACROS, *_words("SCFGC_CFLAGS", settings.flags))
    if vector and settings.isa == "scalar":
        return Target((*flags, "-DSCFGC_SCALAR"))
    if portable or not vector or settings.isa == "neon":
        return Target(flags)
    if settings.isa == "native":
        x86 = cpu.architecture().lower() in ("x86_64", "amd64")
        return Target(flags, ("-march=native" if x86 else "-mcpu=native",), cpu.features())
    needed = cpu.ISA_FEATURES[settings.isa]
    return Target((*flags, *(f"-m{name}" for name in needed)), (), frozenset(needed))


def find_compiler(settings: Settings) -> tuple[str, ...] | None:
    """The command that compiles C, or None. `CC` is never second-guessed."""
    named = [_words("CC", settings.compiler)] if settings.compiler else []
    for program, *arguments in named or [["gcc"], ["clang"], ["cc"]]:
        for folder in [""] if os.sep in program else os.get_exec_path():
            path = os.path.abspath(os.path.join(folder, program))
            if os.path.isfile(path) and os.access(path, os.X_OK):
                return (path, *arguments)
    return None


def no_compiler(settings: Settings) -> BuildError:
    """The error for a compiler that is missing, or that does nothing."""
    which = f"CC is {settings.compiler!r}, which is no C compiler" if settings.compiler else ""
    how = "xcode-select --install" if sys.platform == "darwin" else "apt install gcc"
    return BuildError(
        f"{which or 'No C compiler was found'}: scfgc needs a C compiler to build a parser, "
        f"so install gcc or clang (for example with `{how}`)."
    )


def compile_module(source: Path, compiler: tuple[str, ...], target: Target) -> Path:
    """Compile a `.pyx` file to a shared library beside it.

    Raises OSError if the folder cannot hold the result, and BuildError for any other failure.
    """
    import sysconfig

    if _is_inert(compiler):
        raise no_compiler(Settings.current())
    include = sysconfig.get_path("include")
    if not Path(include, "Python.h").exists():
        raise BuildError(
            f"Python.h is not in {include}: scfgc needs Python's C headers to build a parser, "
            "so install them (for example with `apt install python3-dev`)."
        )
    folder, c_file, library = source.parent, f"{source.stem}.c", f"{source.stem}.so"
    tuning = [flag for flag in target.tuning if _try(compiler, flag)[0]]
    link = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
    cython = [sys.executable, "-c", _RUN_CYTHON, _cython_folder(), "-3", "-X", _DIRECTIVES]
    _run("Cython", [*cython, source.name, "-o", c_file], folder)
    includes = [f"-I{path}" for path in (".", include, sysconfig.get_path("platinclude"))]
    command = [*compiler, *tuning, *target.flags, *includes, *link, c_file, "-o", library, "-lm"]
    _run(f"The C compiler {compiler[0]}", command, folder)
    if not (folder / library).is_file():
        raise BuildError(f"{compiler[0]} wrote no library. Set CC to gcc or clang.")
    return folder / library


def _cython_folder() -> str:
    from importlib.util import find_spec

    spec = find_spec("Cython")
    if spec is None or spec.origin is None:
        raise BuildError("scfgc needs Cython to build a parser, so `pip install Cython`.")
    return str(Path(spec.origin).absolute().parent.parent)


def _words(variable: str, value: str) -> list[str]:
    try:
        return shlex.split(value)
    except ValueError as error:
        raise BuildError(f"{variable} cannot be read as a command line: {error}.") from None


@functools.cache
def _try(compiler: tuple[str, ...], *flags: str) -> tuple[bool, bytes]:
    """Whether the compiler takes a line of C with these flags, and all that it prints."""
    import subprocess

    command = [*compiler, *flags, "-x", "c", "-E", "-"]
    try:
        done = subprocess.run(command, input=b"int x;\n", capture_output=True)
    except OSError:
        return False, b""
    return done.returncode == 0, done.stdout + done.stderr


def _is_inert(compiler: tuple[str, ...]) -> bool:
    """Whether it is a program such as `false`, which is how people turn compilers off."""
    return not _try(compiler)[1]


def _run(tool: str, command: list[str], folder: Path) -> None:
    import subprocess

    # A sanitizer that is preloaded for the kernels would only slow the tools down.
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    environment.update(TMPDIR=str(folder), LC_ALL="C.UTF-8")
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        raise BuildError(f"{tool} cannot be started: {error.strerror}.") from None
    if done.returncode == 0:
        return
    output = done.stdout.decode(errors="replace")
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        if os.strerror(code) in output:
            raise OSError(code, os.strerror(code))
    details = "".join(f"\n  {line[:200]}" for line in output.strip().splitlines()[:40])
    raise BuildError(f"{tool} failed with status {done.returncode}.{details}")
