"""A search with many grammars, of sequences that are read once."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from scfgc.dsl.alphabet import described
from scfgc.dsl.grammar import Alphabet, Grammar
from scfgc.errors import GrammarError, ScfgError, TooLarge
from scfgc.grammars import GrammarLike, names, resolve
from scfgc.infer.engine.engine import Engine
from scfgc.infer.scan import costs
from scfgc.infer.scan.background import has_strands
from scfgc.infer.scan.chunks import Running
from scfgc.infer.scan.search import LONG_SECONDS, Hit, Run, Search
from scfgc.infer.scan.settings import Scoring, Selection
from scfgc.infer.scan.spool import Spool

_SUFFIXES = ".scfg", ".pcfg", ".cfg"
_SETTING_UP = 1.0  # seconds, for each grammar


def is_folder(name: str | os.PathLike[str]) -> bool:
    """A bundled grammar's name means that grammar in every folder."""
    return name not in names() and os.path.isdir(name)


def grammars_in(folder: str | os.PathLike[str]) -> list[Path]:
    """The grammar files of a folder, by name."""
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise GrammarError(f"{folder}: cannot read the folder: {error.strerror}.") from None
    paths = [p for p in paths if p.suffix.lower() in _SUFFIXES and not p.name.startswith(".")]
    if not paths:
        raise GrammarError(f"{folder}: the folder holds no grammar; their names end in .scfg.")
    return paths


class Collection:
    """Grammars, held in memory one at a time. A bad one goes to `on_error`, and is left out.

    `alphabet` is the most common. A grammar with other letters cannot read the same sequences.
    """

    def __init__(
        self,
        grammars: Iterable[GrammarLike],
        load: Callable[[Grammar], Engine],
        on_error: Callable[[ScfgError], object],
    ) -> None:
        self._load, self._on_error = load, on_error
        alphabets: list[tuple[GrammarLike, str, Alphabet]] = []
        for grammar in grammars:
            with self._reporting(grammar):
                read = resolve(grammar)
                alphabets.append((grammar, read.source.name, read.alphabet))
        if not alphabets:
            raise GrammarError("there is no grammar to search with.")
        self.alphabet = Counter(alphabet for *_, alphabet in alphabets).most_common(1)[0][0]
        self.grammars = []
        for grammar, name, own in alphabets:
            if own == self.alphabet or (has_strands(own) and has_strands(self.alphabet)):
                self.grammars.append(grammar)
            else:
                cause = f"it reads {described(own)}, and the others {described(self.alphabet)}"
                on_error(GrammarError(f"{name}: {cause}; scan with it alone."))

    def hits(
        self, spool: Spool, scoring: Scoring, selection: Selection, running: Running
    ) -> list[Hit]:
        """Every grammar's hits, by sequence, and then by start. E-values are each grammar's own."""
        chain, found = scoring.chain(self.alphabet, map(spool.pieces, spool)), []
        estimated = len(self.grammars) == 1
        for grammar in self.grammars:
            with self._reporting(grammar):
                search = Search(self._load(resolve(grammar)), scoring, selection)
                alphabet, own = search.engine.grammar.alphabet, chain
                if chain and has_strands(chain.alphabet) and has_strands(alphabet):
                    own = replace(chain, alphabet=alphabet)
                run = Run(search, spool, own)
                if not estimated and spool.residues:
                    self._warn(run.design.seconds, selection, running)
                    estimated = True
                found += [(sequence.offset, hit) for sequence, hit in run.hits(running)]
        found.sort(key=lambda entry: (entry[0], entry[1].start))
        return [hit for _, hit in found]

    def _warn(self, each: float, selection: Selection, running: Running) -> None:
        if (seconds := len(self.grammars) * (each + _SETTING_UP)) > LONG_SECONDS:
            helps = "more --threads, fewer grammars" + ", the filters" * (not selection.filtered)
            running.on_note(
                f"if the {len(self.grammars):,} grammars are like the first, this scan will take "
                f"about {costs.spoken(seconds)} of CPU time. What would help: {helps}."
            )

    @contextlib.contextmanager
    def _reporting(self, grammar: GrammarLike) -> Iterator[None]:
        try:
            yield
        except GrammarError as error:
            self._on_error(error)
        except TooLarge as error:
            self._on_error(TooLarge(f"{resolve(grammar).source.name}: {error}"))
