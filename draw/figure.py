"""Making and saving figures. Matplotlib is imported on first use, and pyplot never."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from scfgc.errors import FormatError, ScfgError
from scfgc.seqio.atomic import atomic_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
INK = "#222222"
GREY = "#999999"
# Keywords for any text that a user wrote, so that `$` and `\` mean nothing.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

DPI = 150
MAX_PIXELS = 40_000_000
MAX_SIDE = 30_000

# No dates, so that the same picture is the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None},
    "png": {},
    "pdf": {"CreationDate": None},
}


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, measured in inches."""
    _require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), facecolor="white")


def label(text: str, most: int = 80) -> str:
    """A user's text on one line of at most `most` characters, with control characters escaped."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def check_output(path: str | os.PathLike[str]) -> str:
    """The format that `path` asks for, if a picture can be saved in it."""
    format = os.path.splitext(path)[1][1:].lower()
    if format not in _METADATA:
        raise FormatError(f"cannot write {os.fspath(path)}: end the name in .svg, .png or .pdf")
    _require_matplotlib()
    return format


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write SVG, PNG or PDF, as the extension says, atomically."""
    data = _render(figure, check_output(path))
    with atomic_output(path, "wb") as stream:
        stream.write(data)


def save_pages(figures: Iterable[Figure], path: str | os.PathLike[str]) -> None:
    """Write a PDF with a page for each figure, atomically."""
    if check_output(path) != "pdf":
        raise FormatError(f"cannot write {os.fspath(path)}: only a .pdf holds several pictures")
    from matplotlib.backends.backend_pdf import PdfPages

    with atomic_output(path, "wb") as stream, _settings("pdf"):
        pages: Any = PdfPages(stream, metadata=_METADATA["pdf"])
        with pages:
            for figure in figures:
                pages.savefig(figure, bbox_inches="tight", dpi=DPI)
            if not pages.get_pagecount():
                raise FormatError(f"cannot write {os.fspath(path)}: there is nothing to draw")


def to_svg(figure: Figure) -> str:
    """The figure as SVG text."""
    return _render(figure, "svg").decode()


def _render(figure: Figure, format: str) -> bytes:
    width, height = figure.get_size_inches()
    dpi = min(DPI, (MAX_PIXELS / (width * height)) ** 0.5, MAX_SIDE / max(width, height))
    buffer = io.BytesIO()
    with _settings(format):
        figure.savefig(
            buffer, format=format, dpi=dpi, bbox_inches="tight", metadata=_METADATA[format]
        )
    return buffer.getvalue()


@contextmanager
def _settings(format: str) -> Iterator[None]:
    """Keep text as text, which can be searched and edited."""
    from matplotlib import rc_context

    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "scfgc", "pdf.fonttype": 42}
    with rc_context(settings), warnings.catch_warnings():
        if format == "svg":  # the viewer supplies the fonts
            warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _require_matplotlib() -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError as error:
        raise ScfgError("pictures need Matplotlib: pip install 'scfgc[plot]'") from error
