"""Builds the native code that no grammar changes. The rest is in pyproject.toml.

The extension is optional: where it is missing, it is built into the cache on first use.
"""

from glob import glob

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext


class BuildExtensions(build_ext):
    def run(self) -> None:
        # In an editable install, a built copy would go stale when its source is edited.
        if self.editable_mode:
            self.extensions = []
            return
        super().run()

    def build_extension(self, extension: Extension) -> None:
        from Cython.Build import cythonize

        directives = {"language_level": 3, "binding": False, "auto_pickle": False}
        (translated,) = cythonize(
            extension, build_dir=self.build_temp, compiler_directives=directives
        )
        extension.sources = translated.sources
        super().build_extension(extension)


chart = Extension(
    "scfgc.native._chart",
    ["native/chart/chart.pyx"],
    depends=glob("native/chart/*.pxi"),
    extra_compile_args=["-O2", "-g0", "-fno-math-errno", "-ffp-contract=off"],
    optional=True,
)

# `api/` is the package itself, and each other folder with an `__init__.py` is a subpackage.
folders = {f"scfgc.{name}": name.replace(".", "/") for name in find_packages(exclude=["api"])}
folders = {"scfgc": "api", **folders}

setup(
    packages=list(folders),
    package_dir=folders,
    ext_modules=[chart],
    cmdclass={"build_ext": BuildExtensions},
)
