"""The folder of built libraries.

An entry is the file `KEY/COMPILER-CHECKSUM.so`. It appears by one atomic rename and carries its
own checksum, so readers take no lock, racing writers both succeed, and damage is seen before the
dynamic loader can crash on it.
"""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

_WORKSPACE_PREFIX = "building-"
_ABANDONED_AFTER_SECONDS = 24 * 3600


def digest(data: bytes) -> str:
    """A short name for some content."""
    return hashlib.sha256(data).hexdigest()[:20]


def folders(*, create: bool) -> Iterator[Path]:
    """The user's cache folder, and then a temporary one for when that cannot be written."""
    chosen = os.environ.get("SCFGC_CACHE") or _usual_folder()
    if chosen:
        yield Path(os.path.abspath(os.path.expanduser(chosen)))
    if spare := _spare_folder(digest(os.fsencode(chosen))[:8], create):
        yield spare


def _usual_folder() -> str:
    """The user's cache folder; or nothing, for a user with no home and no passwd entry."""
    import platformdirs

    try:
        folder = platformdirs.user_cache_dir("scfgc")
    except (KeyError, RuntimeError):
        return ""
    return folder if os.path.isabs(folder) else ""


def _spare_folder(tag: str, create: bool) -> Path | None:
    import atexit
    import shutil
    import tempfile

    try:
        folder = Path(tempfile.gettempdir(), f"scfgc-{os.getuid()}-{tag}")
        if create:
            with contextlib.suppress(FileExistsError):
                folder.mkdir(mode=0o700)
        status = folder.lstat()
        # Code is loaded from here, so nobody else may be able to write to it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077 and folder.is_dir():
            return folder
        if create:
            folder = Path(tempfile.mkdtemp(prefix="scfgc-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            return folder
    except OSError:
        pass
    return None


def find(folder: Path, key: str, compiler: str | None) -> Path | None:
    """A sound entry made by `compiler`, or by any compiler if that is None."""
    try:
        names = sorted(os.listdir(folder / key))
    except OSError:
        return None
    for name in names:
        maker, _, checksum = name.removesuffix(".so").partition("-")
        if compiler in (None, maker) and is_sound(folder / key / name, checksum):
            return folder / key / name
    return None


def is_sound(library: Path, checksum: str) -> bool:
    """Whether the file can be read and has this digest."""
    try:
        return digest(library.read_bytes()) == checksum
    except OSError:
        return False


def publish(folder: Path, key: str, compiler: str, library: Path) -> Path:
    """Move a library from a workspace into the cache."""
    entry = folder / key / f"{compiler}-{digest(library.read_bytes())}.so"
    entry.parent.mkdir(exist_ok=True)
    os.replace(library, entry)
    return entry


@contextlib.contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """A private folder on the cache's file system. Those that killed builds left are removed."""
    import shutil
    import tempfile

    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob(f"{_WORKSPACE_PREFIX}*"):
        with contextlib.suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(old)
    private = Path(tempfile.mkdtemp(prefix=_WORKSPACE_PREFIX, dir=folder))
    try:
        yield private
    finally:
        shutil.rmtree(private, ignore_errors=True)
