"""The parts of the library. Each is one module, built at install or else on first use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from scfgc.native import contract
from scfgc.native.contract import Semiring
from scfgc.runtime.build import Unit

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Part:
    """A `.pyx` file, or a template that is filled in with `values`.

    It may include the contract's files and, if it has a folder of its own, the others there and
    those `borrowed` from another part. One that is not `vector` runs on any CPU.
    """

    source: str
    values: Mapping[str, object] = field(default_factory=dict)
    vector: bool = True
    borrowed: tuple[str, ...] = ()


def _kernels(semiring: Semiring) -> Part:
    values = {
        "semiring": semiring.name,
        "outside": semiring.cell_bytes == 8,
        "fast": semiring != Semiring.LOG,
    }
    return Part("kernels/kernels.pyx.j2", values)


PARTS = {
    "chart": Part("chart/chart.pyx", vector=False),
    "prefix": Part("prefix.pyx", vector=False),
    "batch": Part(
        "batch/batch.pyx", vector=False, borrowed=("chart/lists.pxi", "chart/nested.pxi")
    ),
    "filters": Part("filters/filters.pyx"),
    **{semiring.name.lower(): _kernels(semiring) for semiring in Semiring},
}


@cache
def unit(name: str) -> Unit:
    part = PARTS[name]
    path = _FOLDER / part.source
    others = [] if path.parent == _FOLDER else sorted(path.parent.iterdir())
    included = [other for other in others if other.suffix in (".pxi", ".h", ".j2")]
    included += [_FOLDER / other for other in part.borrowed]

    def source() -> str:
        if path.suffix == ".j2":
            return render(path, part.values)
        return path.read_text(encoding="utf-8")

    identity = contract.fingerprint([path, *included]) + repr(part.values)
    return contract.unit(name, source, identity, included=included, vector=part.vector)


def render(template: Path, values: Mapping[str, object]) -> str:
    """A Jinja2 template, which may include its neighbours, filled in."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(template.parent),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template.name).render(values)
