import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from scfgc import BuildError
from scfgc.runtime import cache, cpu, shipping, toolchain
from scfgc.runtime.build import Unit, build, load, load_adopted, runnable_isas

# A name that would break a file name, a C identifier and a shell.
UNIT = Unit("../$(a) */\n", "def answer():\n    return 6 * 7\n")
SITE = sysconfig.get_path("purelib")
LOAD = f"from scfgc.runtime.build import Unit, load; u = Unit({UNIT.name!r}, {UNIT.source!r}); "


def python(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", LOAD + code],
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, with an empty temporary folder to fall back on."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("SCFGC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compiled(folder, monkeypatch):
    """The targets built for. The library is a stand-in, which can be cached but not loaded."""
    targets = []

    def compile_module(source, compiler, target):
        targets.append(target)
        source.with_suffix(".so").write_bytes(b"library" * 100)
        return source.with_suffix(".so")

    monkeypatch.setattr(toolchain, "compile_module", compile_module)
    return targets


def test_a_killed_build_hinders_nobody_and_racing_builds_both_succeed(folder):
    victim = python("load(u)")
    while not list(folder.glob("building-*/*.pyx")):
        assert victim.poll() is None
        time.sleep(0.01)
    os.killpg(victim.pid, signal.SIGKILL)
    victim.communicate()
    assert not list(folder.glob("scfgc_*/*"))

    racers = [python("print(load(u).answer())") for _ in range(2)]
    assert [racer.communicate()[0] for racer in racers] == ["42\n", "42\n"]

    warm = "load(u); import sys; print({'Cython', 'subprocess'} & set(sys.modules))"
    assert python(warm).communicate()[0] == "set()\n"
    assert python("print(load(u).answer())", CC="no-such-compiler").communicate()[0] == "42\n"


def test_a_flag_that_the_compiler_refuses_is_left_out(folder, tmp_path, monkeypatch):
    picky = 'case "$*" in *=native*) exit 1;; esac\nexec cc "$@"'
    monkeypatch.setenv("CC", script(tmp_path / "picky", picky))
    assert load(UNIT).answer() == 42


def test_a_compiler_failure_shows_its_output_and_leaves_nothing(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", script(tmp_path / "broken", "echo out of cheese; exit 3"))
    with pytest.raises(BuildError, match=r"status 3\.\s+out of cheese"):
        build(UNIT)
    assert not list(folder.iterdir())


def test_threads_share_one_build(compiled):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(build, [UNIT] * 8))) == 1
    assert len(compiled) == 1


@pytest.mark.parametrize("damaged", [b"", b"library" * 50, b"LIBRARY" * 100])
def test_a_damaged_entry_is_rebuilt(compiled, damaged):
    build(UNIT).write_bytes(damaged)
    assert build(UNIT).read_bytes() == b"library" * 100


def test_the_key_covers_whatever_changes_the_library(compiled, tmp_path, monkeypatch):
    monkeypatch.delenv("SCFGC_ISA", raising=False)
    changes = [
        lambda: None,
        lambda: monkeypatch.setattr(cpu, "features", lambda: frozenset({"sse2"})),
        lambda: monkeypatch.setattr(cpu, "architecture", lambda: "another"),
        lambda: monkeypatch.setenv("SCFGC_CFLAGS", "-DANOTHER"),
        lambda: monkeypatch.setenv("SCFGC_ISA", "scalar"),
        lambda: monkeypatch.setenv("CC", script(tmp_path / "cc", "")),
        lambda: script(tmp_path / "cc", "# upgraded"),
    ]
    paths = set()
    for change in changes:
        change()
        paths.add(build(Unit("unit", "pass")))
    paths.add(build(Unit("unit", "pass  # another source")))
    paths.add(build(Unit("unit", lambda: "pass", identity="another header")))
    assert len(paths) == len(compiled) == len(changes) + 2


def test_a_portable_unit_assumes_nothing_of_the_cpu(compiled):
    build(Unit("unit", "pass", portable=True))
    (target,) = compiled
    assert not target.tuning and not target.features
    assert not [flag for flag in target.flags if flag.startswith("-m")]


def test_a_cache_that_cannot_be_written_gives_way_to_a_temporary_one(compiled, folder):
    folder.write_text("a file, because even root cannot make a folder in one")
    assert build(UNIT).is_relative_to(folder.parent / "temporary")
    build(UNIT)
    assert len(compiled) == 1


def test_a_temporary_cache_that_others_can_write_is_not_trusted(compiled, folder):
    folder.write_text("")
    first = build(UNIT)
    first.parent.parent.chmod(0o777)
    assert build(UNIT).parent.parent != first.parent.parent


def test_a_full_disk_is_named(folder, tmp_path, monkeypatch):
    full = script(tmp_path / "python", "echo 'No space left on device'; exit 1")
    monkeypatch.setattr(sys, "executable", full)
    with pytest.raises(BuildError, match="No space left on device.*SCFGC_CACHE"):
        build(UNIT)


def test_old_workspaces_are_removed_and_live_ones_kept(folder):
    for name in ("building-old", "building-live"):
        (folder / name).mkdir(parents=True)
    os.utime(folder / "building-old", (0, 0))
    with cache.workspace(folder):
        pass
    assert [path.name for path in folder.iterdir()] == ["building-live"]


@pytest.mark.parametrize("variable", ["CC", "PATH"])
def test_no_compiler_gives_one_sentence_on_what_to_install(folder, monkeypatch, variable):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv(variable, str(folder / "nothing"))
    with pytest.raises(BuildError, match="install gcc or clang") as caught:
        build(UNIT)
    assert ". " not in str(caught.value) and "\n" not in str(caught.value)


def test_an_instruction_set_that_the_cpu_lacks_is_refused(folder, monkeypatch):
    lacking = "avx2" if "neon" in runnable_isas() else "neon"
    monkeypatch.setenv("SCFGC_ISA", lacking)
    with pytest.raises(BuildError, match=f"{lacking}.*scalar"):
        build(UNIT)


@pytest.mark.parametrize("fault", [None, "cpu", "abi", "damage", "manifest"])
def test_a_shipped_library_is_used_only_where_it_can_run(compiled, folder, monkeypatch, fault):
    monkeypatch.setattr("scfgc.runtime.build._import", lambda unit, library: library)
    unit = Unit("shipped", f"pass  # {fault}")
    manifest, files = shipping.pack([unit])
    shutil.rmtree(folder)
    folder.mkdir()
    ((name, library),) = files.items()
    (folder / name).write_bytes(library[:-1] if fault == "damage" else library)
    changes = {"cpu": {"cpu": "avx1024"}, "abi": {"abi": "vax"}, "manifest": {"libraries": 7}}
    shipping.adopt({**manifest, **changes.get(fault, {})}, folder)
    assert load_adopted(unit) == (None if fault else folder / name)


def test_cython_is_found_through_sys_path(folder):
    code = f"import sys; sys.path[:] = {sys.path!r}; import site; site.addsitedir({SITE!r}); "
    bare = folder.parent / "bare"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", bare], check=True)
    command = [bare / "bin" / "python", "-c", f"{code}{LOAD}print(load(u).answer())"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "42\n"


def test_a_user_with_no_home_gets_a_temporary_cache(compiled, folder, monkeypatch):
    def no_entry(user):
        raise KeyError(user)

    for variable in ("SCFGC_CACHE", "HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr("pwd.getpwuid", no_entry)
    assert build(UNIT).is_relative_to(folder.parent / "temporary")
