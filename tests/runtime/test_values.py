"""Values in the cache folder are made once, and made again when their entry cannot be trusted."""

import gc
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from scfgc.runtime import values


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SCFGC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(values, "WORTH_KEEPING_SECONDS", 0)
    return tmp_path / "cache" / "values"


def cached(value, inputs=b"a", packages=()):
    return values.cached(lambda: value, inputs, packages)


def test_a_value_is_made_once_for_each_input(folder):
    assert [cached(1), cached(2), cached(3, b"b")] == [1, 1, 3]
    assert gc.isenabled()


def test_a_quick_value_gets_no_entry(folder, monkeypatch):
    monkeypatch.setattr(values, "WORTH_KEEPING_SECONDS", 60)
    assert [cached(1), cached(2)] == [1, 2]
    assert not folder.exists()


def test_any_damage_to_an_entry_is_seen_and_mended(folder):
    cached("first")
    (entry,) = folder.iterdir()
    sound = entry.read_bytes()
    flipped = [sound[:i] + bytes([sound[i] ^ 1]) + sound[i + 1 :] for i in range(len(sound))]
    for damaged in [b"", sound[:-1], *flipped[::3]]:
        entry.write_bytes(damaged)
        assert [cached("second"), cached("third")] == ["second", "second"]


def test_an_entry_under_another_name_is_not_used(folder):
    cached(1, b"a"), cached(2, b"b")
    one, other = folder.iterdir()
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0]), one.write_bytes(contents[1])
    assert [cached(3, b"a"), cached(4, b"b")] == [3, 4]


def test_a_change_to_the_code_makes_entries_stale(folder, tmp_path, monkeypatch):
    stage = tmp_path / "stages" / "inner" / "stage.py"
    stage.parent.mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for value, code in enumerate(["x = 1", "x = 1", "x = 2"]):
        stage.write_text(code)
        values._source_digest.cache_clear()
        found.append(cached(value, packages=("stages",)))
    assert found == [0, 0, 2]


def test_the_entries_used_longest_ago_make_room(folder, monkeypatch):
    monkeypatch.setattr(values, "MAX_ENTRIES", 2)
    cached(1, b"a"), cached(2, b"b")
    for entry in folder.iterdir():
        os.utime(entry, (0, 0))
    cached(0, b"a"), cached(3, b"c")
    assert [cached(0, b"a"), cached(0, b"c"), cached(0, b"b")] == [1, 3, 0]
    monkeypatch.setattr(values, "MAX_BYTES", 1000)
    cached("x" * 600, b"d"), cached("y" * 600, b"e"), cached("z" * 2000, b"f")
    assert sum(entry.stat().st_size for entry in folder.iterdir()) <= 1000


def test_a_cache_folder_that_cannot_be_written_is_no_error(folder):
    folder.parent.write_text("a file is in the way")
    assert [cached(1), cached(2)] == [1, 1]


def test_racing_writers_all_succeed(folder):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: cached("x" * 100_000), range(8))) == {"x" * 100_000}
    assert len(list(folder.iterdir())) == 1
    assert gc.isenabled()


def test_a_grammar_that_was_read_before_needs_no_lark(folder):
    code = (
        "import sys, scfgc.dsl.read as read, scfgc.runtime.values as values\n"
        "values.WORTH_KEEPING_SECONDS = 0\n"
        "print(read.loads(sys.argv[1]).rules[1].weights, 'lark' in sys.modules)"
    )

    def run(text):
        return subprocess.check_output([sys.executable, "-c", code, text], text=True).strip()

    assert run('S -> "a" [0.25] | "b"') == "(0.75,) True"
    assert run('S -> "a" [0.25] | "b"') == "(0.75,) False"
    assert run('S -> "a" [0.50] | "b"') == "(0.5,) True"
