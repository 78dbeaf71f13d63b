"""Results go to standard output; messages and progress bars go to standard error."""

import contextlib
import io
import json
import math
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from scfgc.errors import FormatError

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_CLEAR_LINE = "\r\x1b[K"
_SECONDS_BEFORE_BAR = 0.7
_SECONDS_BETWEEN_FRAMES = 0.2

_screen = threading.RLock()
_bar_shown = False
_failed = False


class OutputClosed(Exception):
    """Whoever was reading standard output has stopped."""


def begin() -> None:
    """Start a run: nothing has failed yet, and no name can be unprintable."""
    global _failed
    _failed = False
    raw = getattr(sys.stdout, "buffer", None)
    if isinstance(raw, io.FileIO) and sys.stdout is sys.__stdout__:
        # Under PYTHONUNBUFFERED, Python drops what a short write leaves over. A buffer tries again,
        # and so meets the error; `write` flushes it every time.
        sys.stdout = open(raw.fileno(), "w", closefd=False)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")


def failed() -> bool:
    """Whether `error` has been called in this run."""
    return _failed


def write(text: str) -> None:
    """Write results now."""
    if sys.stdout is None:
        raise OutputClosed
    with _screen:
        if _bar_shown and sys.stdout.isatty():
            _hide_bar()
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        except OSError as failure:
            _discard(sys.stdout)
            if isinstance(failure, BrokenPipeError):
                raise OutputClosed from None
            raise FormatError(f"cannot write the results: {failure.strerror}.") from None


def flush() -> None:
    """Write, or else drop, what something other than `write` left on standard output."""
    with contextlib.suppress(OutputClosed, FormatError):
        write("")


def json_line(**fields: Any) -> str:
    """One line of JSON, with `null` for a number that is not finite."""
    for key, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            fields[key] = None
    return json.dumps(fields) + "\n"


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a terminal does not obey them."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def note(message: str) -> None:
    """Tell the user something."""
    with _screen:
        _hide_bar()
        _to_stderr(printable(message) + "\n")


def warn(message: str) -> None:
    """Report something doubtful."""
    note(_labelled("warning", message))


@contextlib.contextmanager
def showing_warnings() -> Iterator[None]:
    """Report Python's warnings as ours."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        warn(str(warning.message))


def error(message: str) -> None:
    """Report bad input. The run may go on, and will end with status 1."""
    global _failed
    _failed = True
    note(_labelled("error", message))


def _labelled(label: str, message: str) -> str:
    """A grammar's diagnostics carry their own label, after the place."""
    return message if f": {label}: " in message.partition("\n")[0] else f"{label}: {message}"


class Progress:
    """A context in which a bar is shown, if standard error is a terminal and the work is slow.

    `total` may be a function, which is called only if the bar appears. `unit` follows the count,
    or stands alone if the work is not `counted`, and may be changed at any time.
    """

    def __init__(
        self,
        unit: str,
        total: float | Callable[[], float | None] | None = None,
        *,
        counted: bool = True,
    ) -> None:
        self.unit = unit
        self._counted = counted
        self.done = 0.0
        self._total = total
        self._finished = threading.Event()

    def advance(self, amount: float = 1) -> None:
        self.done += amount

    def __enter__(self) -> "Progress":
        if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            threading.Thread(target=self._animate, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with _screen:
            self._finished.set()
            _hide_bar()

    def _animate(self) -> None:
        """Rich draws the line but does not own the screen, so results can be printed freely."""
        global _bar_shown
        if self._finished.wait(_SECONDS_BEFORE_BAR):
            return
        from rich import console, progress

        total = self._total() if callable(self._total) else self._total
        count = "{task.completed:,.0f} " + (f"of {total:,.0f} " if total else "")
        terminal = console.Console(stderr=True)
        bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(),
            progress.TextColumn(count * self._counted + "{task.description}", markup=False),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=terminal,
        )
        task = bar.add_task(self.unit, total=total, completed=int(self.done))
        while True:
            bar.update(task, completed=self.done, description=self.unit)
            with terminal.capture() as frame:
                terminal.print(bar.get_renderable())
            with _screen:
                if self._finished.is_set():
                    return
                _to_stderr(_CLEAR_LINE + frame.get().partition("\n")[0])
                _bar_shown = True
            self._finished.wait(_SECONDS_BETWEEN_FRAMES)


def _hide_bar() -> None:
    global _bar_shown
    if _bar_shown:
        _to_stderr(_CLEAR_LINE)
        _bar_shown = False


def _to_stderr(text: str) -> None:
    if sys.stderr is None:
        return
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python flushes the stream again at exit, and would report the same failure."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
