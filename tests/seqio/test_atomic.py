import os

import pytest

from scfgc.errors import FormatError
from scfgc.seqio.atomic import atomic_output


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as stream:
        stream.write("new")
        stream.flush()
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["out"]


def test_links_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_output(link) as stream:
        stream.write("né\n")
    assert link.is_symlink()
    assert path.read_bytes() == b"n\xc3\xa9\n"
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name, cause", [("missing/out", "No such file"), (".", "directory")])
def test_a_bad_path_is_named(tmp_path, name, cause):
    with pytest.raises(FormatError, match=cause), atomic_output(tmp_path / name, "wb"):
        pass


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_a_format_error():
    with pytest.raises(FormatError, match="No space"), atomic_output("/dev/full") as stream:
        stream.write("x")
