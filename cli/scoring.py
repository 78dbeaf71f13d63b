"""The options that `scan` and `score --local` share."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from scfgc.cli.job import Job
from scfgc.errors import ScfgError, SequenceError

if TYPE_CHECKING:
    from scfgc.infer.scan.background import Background
    from scfgc.infer.scan.settings import BackgroundChoice, Scoring

_LONGEST = 2**31 - 1


@dataclass(frozen=True)
class ScoringOptions:
    window: Annotated[
        int | None,
        typer.Option(min=1, max=_LONGEST, metavar="L", help="Score subsequences of this length."),
    ] = None
    min_length: Annotated[
        int | None,
        typer.Option(min=1, max=_LONGEST, metavar="L", help="Score none that is shorter."),
    ] = None
    max_length: Annotated[
        int | None,
        typer.Option(min=1, max=_LONGEST, metavar="L", help="Score none that is longer."),
    ] = None
    background: Annotated[
        str,
        typer.Option(
            metavar="MODEL",
            help="What the odds are against: fit (to the input), uniform, frequencies such as "
            "A=3,C=2,G=2,T=3, a file of sequences to fit, or none for raw probabilities.",
        ),
    ] = "fit"
    order: Annotated[
        int, typer.Option(min=0, metavar="K", help="The Markov order of a fitted background.")
    ] = 0
    best: Annotated[
        bool, typer.Option("--best", help="Score the best parse, and not the sum over all.")
    ] = False

    def scoring(self, job: Job) -> "Scoring":
        from scfgc.infer.scan.settings import Scoring

        if self.window and (self.min_length or self.max_length):
            message = "choose either it, or --min-length and --max-length."
            raise typer.BadParameter(message, param_hint="--window")
        if (self.min_length or 1) > (self.max_length or _LONGEST):
            raise typer.BadParameter("it is above --max-length.", param_hint="--min-length")
        choice = self._choice(job)
        order = self.order if choice == "fit" else 0
        return Scoring(self.window, self.min_length, self.max_length, choice, order, self.best)

    def _choice(self, job: Job) -> "BackgroundChoice":
        word = self.background.lower()
        if word == "fit":
            return "fit"
        if word not in ("uniform", "none") and (word == "-" or os.path.exists(self.background)):
            return _fitted(job, self.background, self.order)
        if word not in ("uniform", "none") and "=" not in word:
            raise typer.BadParameter(
                f"{self.background!r} is not fit, uniform, none, a list of frequencies or a file.",
                param_hint="--background",
            )
        if self.order:
            raise typer.BadParameter("it needs a fitted background.", param_hint="--order")
        if "=" in word:
            return _given(job, self.background)
        return "uniform" if word == "uniform" else None


def _given(job: Job, text: str) -> "Background":
    from scfgc.infer.scan.background import Background

    try:
        entries = [entry.rpartition("=") for entry in text.split(",")]
        frequencies = {letter.strip(): float(number) for letter, _, number in entries}
        if len(frequencies) == len(entries):
            return Background.given(job.grammar.alphabet, frequencies)
        cause = "a letter is given twice"
    except ValueError:
        cause = "write frequencies as in A=0.3,C=0.2,G=0.2,T=0.3"
    except ScfgError as error:
        cause = str(error)
    raise typer.BadParameter(f"{cause}.", param_hint="--background")


def _fitted(job: Job, file: str, order: int) -> "Background":
    from scfgc.dsl.alphabet import Encoder
    from scfgc.infer.scan.background import BackgroundCounter
    from scfgc.infer.scan.spool import encoded
    from scfgc.seqio.read import read_pieces

    alphabet = job.grammar.alphabet
    counter, encoder = BackgroundCounter(alphabet, order), Encoder(alphabet, job.unknown)
    for name, pieces in read_pieces(file, alphabet=alphabet):
        try:
            counter.add(encoded(encoder, pieces))
        except SequenceError as error:
            raise SequenceError(f"{file}: {name}: {error}") from None
    if not counter.residues:
        raise ScfgError(f"{file}: there is no sequence to fit the background to")
    return counter.background()
