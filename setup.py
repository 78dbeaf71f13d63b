"""Finds the packages, and builds the native library. The rest is in pyproject.toml.

Where the library cannot be built now, it is built into the cache on first use.
"""

import os
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from setuptools import Distribution, find_packages, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class NativeDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class BuildLibrary(build_ext):
    def run(self) -> None:
        # The package builds its own library, so it is imported from these folders.
        package = sys.modules["scfgc"] = ModuleType("scfgc")
        package.__path__ = [str(ROOT / "api"), str(ROOT)]
        from scfgc.errors import BuildError
        from scfgc.native.load import INSTALLED, install

        folder = INSTALLED if self.editable_mode else Path(self.build_lib, "scfgc/native/built")
        with tempfile.TemporaryDirectory() as cache:
            os.environ["SCFGC_CACHE"] = cache
            try:
                install(folder, portable=not self.editable_mode)
            except BuildError as error:
                self.warn(f"the library will be built on first use: {error}")


# `api/` is the package itself, and each other folder with an `__init__.py` is a subpackage.
folders = {f"scfgc.{name}": name.replace(".", "/") for name in find_packages(exclude=["api"])}
folders = {"scfgc": "api", **folders}

setup(
    packages=list(folders),
    package_dir=folders,
    distclass=NativeDistribution,
    cmdclass={"build_ext": BuildLibrary},
)
