"""What the commands that run a grammar over records have in common."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import typer

import scfgc
from scfgc.cli import console, inputs, options
from scfgc.dsl.grammar import Grammar
from scfgc.errors import FormatError, GrammarError, NoParse, SequenceError, TooLarge
from scfgc.infer.parallel import Executor, Idle, map_batches, ordered_map, thread_count
from scfgc.seqio.records import Record

R = TypeVar("R")
# From records and a number of threads, the text of each; or None, if it needs a closer look.
Together = Callable[[list[Record], int], Sequence[str | None]]

_WARNINGS_SHOWN = 3


class Output(NamedTuple):
    """A record's results as text, and a warning about the record if there is one."""

    text: str
    warning: str | None = None


@dataclass(frozen=True)
class _Failure:
    message: str


class _Outcome(NamedTuple):
    """The result or the `_Failure` of some records, of which the first is at `where`."""

    where: str
    result: object
    records: int = 1


def read_grammar(name: str) -> Grammar:
    """The grammar, after showing its first few warnings."""
    try:
        grammar = scfgc.read_grammar(name)
    except GrammarError:
        if inputs.looks_like_sequences(name):
            raise GrammarError(
                f"{name} holds sequences, and the grammar comes first: for example, `g6 {name}`."
            ) from None
        raise
    for warning in grammar.warnings[:_WARNINGS_SHOWN]:
        console.warn(warning)
    if (more := len(grammar.warnings) - _WARNINGS_SHOWN) > 0:
        console.warn(f"{more} more about this grammar; `scfgc check` shows them all.")
    return grammar


@dataclass(frozen=True)
class Job:
    """A command with a parameter of this type takes each field as an argument or option."""

    grammar_name: options.GrammarName
    files: options.Files = None
    sequences: options.Sequences = None
    input_format: options.InputFormat = None
    columns: options.Columns = None
    unknown: options.Unknown = None
    max_memory: options.MaxMemory = None
    threads: options.Threads = None
    scheduler: options.Scheduler = None

    def __post_init__(self) -> None:
        if self.input_format is not None:
            from scfgc.seqio.read import FORMATS

            if self.input_format not in FORMATS:
                choices = f"choose from {', '.join(FORMATS)}."
                raise typer.BadParameter(choices, param_hint="--input-format")

    @functools.cached_property
    def grammar(self) -> Grammar:
        return read_grammar(self.grammar_name)

    @property
    def reader(self) -> inputs.Reader:
        return inputs.Reader(self.grammar.alphabet, self.input_format, self.columns or ())

    @property
    def has_input(self) -> bool:
        return bool(self.files or self.sequences)

    def parser(self, max_span: int | None = None) -> "scfgc.Parser":
        return scfgc.load(
            self.grammar, max_memory=self.max_memory, unknown=self.unknown, max_span=max_span
        )

    def records(self) -> Iterator[Record]:
        """The records of `-s` and then of the files. Bad ones are reported and left out."""
        if not self.has_input:
            raise typer.BadParameter(
                "give a file, - for standard input, or -s SEQUENCE.", param_hint="FILE"
            )
        return self.reader.records(self.files or (), self.sequences or ())

    def executor(self) -> AbstractContextManager[Executor | None]:
        """The Dask client of `--scheduler`, or None."""
        if self.scheduler is None:
            return contextlib.nullcontext()
        from scfgc.cli.cluster import connect

        return connect(self.scheduler)

    def map(self, function: Callable[[Record, int], R]) -> Iterator[tuple[str, R]]:
        """Yield `(record.where, function(record, threads))` for each record, in order.

        `threads` is how many the record may use itself, which is 1 unless there are fewer records
        than threads. A record that fails is reported and left out. `function` has to pickle.
        """
        return self._results(ordered_map, functools.partial(_attempt, function))

    def print(
        self,
        function: Callable[[Record, int], Output],
        header: str = "",
        together: Together | None = None,
    ) -> None:
        """Write each record's output as soon as it is ready, with `header` before the first.

        `together` is given many records first, and `function` only those for which it has no text.
        """
        if together is None:
            outputs = self.map(function)
        else:
            outputs = self._results(
                map_batches, functools.partial(_attempt_all, function, together)
            )
        for where, output in outputs:
            console.write(header + output.text)
            header = ""
            if output.warning:
                console.warn(f"{where}: {output.warning}")

    def _results(
        self, mapper: Callable[..., Generator[_Outcome, None, None]], attempt: Callable[..., object]
    ) -> Iterator[tuple[str, Any]]:
        records = self.records()
        stream = inputs.with_idle(records) if inputs.may_wait(self.files or ()) else records
        threads = thread_count(self.threads)
        first, ended = _peek(stream, threads)
        if ended and not first and not console.failed():
            console.warn("the input has no records.")
        across = max(1, len(first)) if ended else threads
        with self.executor() as executor, console.Progress("records", self._count) as progress:
            attempt = functools.partial(attempt, 1 if executor else threads // across)
            items = itertools.chain(first, stream)
            outcomes = mapper(attempt, items, threads=across, executor=executor, size=_length)
            with contextlib.closing(outcomes):
                for where, result, records_done in outcomes:
                    progress.advance(records_done)
                    if isinstance(result, _Failure):
                        console.error(f"{where}: {result.message}")
                    else:
                        yield where, result

    def _count(self) -> int | None:
        in_files = self.reader.count(self.files or ())
        return None if in_files is None else in_files + len(self.sequences or ())


def _peek(stream: Iterator[Record | Idle], most: int) -> tuple[list[Record | Idle], bool]:
    """The first items that are ready, up to `most`, and whether they are all that there are."""
    first: list[Record | Idle] = []
    for item in stream:
        first.append(item)
        if isinstance(item, Idle) or len(first) == most:
            return first, False
    return first, True


def _length(record: Record) -> int:
    return len(record.sequence)


def _attempt(function: Callable[[Record, int], object], threads: int, record: Record) -> _Outcome:
    """Errors that would recur for every record, such as a failed build, are left to end the run."""
    try:
        result = function(record, threads)
    except (SequenceError, FormatError, NoParse, TooLarge) as error:
        result = _Failure(str(error))
    except MemoryError:
        result = _Failure("out of memory. Set --max-memory, or use fewer --threads.")
    return _Outcome(record.where, result)


def _attempt_all(
    function: Callable[[Record, int], Output],
    together: Together,
    threads: int,
    records: list[Record],
) -> list[_Outcome]:
    """The texts of neighbouring records are joined, to be written at once."""
    texts: Sequence[str | None] = [None] * len(records)
    if len(records) > 1:
        with contextlib.suppress(FormatError, MemoryError):  # one by one, the cause is found
            texts = together(records, threads)
    outcomes, begin = [], 0
    for end in [*(place for place, text in enumerate(texts) if text is None), len(records)]:
        if begin < end:
            joined = "".join(filter(None, texts[begin:end]))
            outcomes.append(_Outcome(records[begin].where, Output(joined), end - begin))
        if end < len(records):
            outcomes.append(_attempt(function, threads, records[end]))
        begin = end + 1
    return outcomes
