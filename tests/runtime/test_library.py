"""Which build of the library is used, where the one for the installing CPU does not suit."""

import pytest

from scfgc import BuildError
from scfgc.native import load, parts
from scfgc.runtime import build, cpu, toolchain


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A library of one part. Its builds are stand-ins, which load as the place that they lie in."""

    def compile_module(source, compiler, target):
        source.with_suffix(".so").write_bytes(repr(target).encode())
        return source.with_suffix(".so")

    monkeypatch.delenv("SCFGC_ISA", raising=False)
    monkeypatch.delenv("SCFGC_CFLAGS", raising=False)
    monkeypatch.setattr(toolchain, "compile_module", compile_module)
    monkeypatch.setattr(
        build, "_import", lambda unit, file: (file.is_relative_to(load.INSTALLED), unit.portable)
    )
    monkeypatch.setattr(build, "_adopted", {})
    monkeypatch.setattr(parts, "PARTS", {"best": parts.PARTS["best"]})
    monkeypatch.setattr(load, "INSTALLED", tmp_path / "built")
    monkeypatch.setenv("SCFGC_CACHE", str(tmp_path / "installer"))
    load.install(load.INSTALLED, portable=True)
    monkeypatch.setenv("SCFGC_CACHE", str(tmp_path / "user"))
    load._adopt_installed.cache_clear()
    yield load.INSTALLED
    load._adopt_installed.cache_clear()


@pytest.mark.parametrize("fault", [None, "cpu", "damage"])
@pytest.mark.parametrize("compiler", [True, False])
def test_an_unsuitable_library_is_rebuilt_or_gives_way_to_the_portable_one(
    installed, monkeypatch, fault, compiler
):
    if fault == "cpu":
        monkeypatch.setattr(cpu, "features", frozenset)
    if fault == "damage":
        next(installed.glob(f"{parts.unit('best').module}-*")).write_bytes(b"\x7fELF")
    if not compiler:
        monkeypatch.setenv("CC", "no-such-compiler")
    from_install, portable = load.library("best")
    assert from_install == (not fault or not compiler)
    assert portable == (bool(fault) and not compiler)


def test_with_no_library_and_no_compiler_the_error_says_what_to_install(installed, monkeypatch):
    (installed / "manifests.json").write_text("{")
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(BuildError, match="install gcc"):
        load.library("best")
