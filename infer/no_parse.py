"""Why a sequence has no parse."""

from __future__ import annotations

from scfgc.errors import NoParse
from scfgc.infer.engine.engine import Engine
from scfgc.infer.scores import Scores

_WORDS_SHOWN = 5


def no_parse(
    engine: Engine, sequence: object, constraint: str | None = None, scores: Scores | None = None
) -> NoParse:
    """The error for a sequence that was found to have no parse."""
    if unknown := engine.encoder.unknown_words(sequence):
        words = ", ".join(map(repr, unknown[:_WORDS_SHOWN]))
        return NoParse(f"no parse: no rule has the word{'s' * (len(unknown) > 1)} {words}")
    if constraint is not None:
        return NoParse("no parse meets the constraint" + " and the scores" * (scores is not None))
    n, (low, high) = len(engine.encoder.encode(sequence)), engine.plan.lengths
    if low <= high and not low <= n <= high:
        bound = f"at least {low:,}" if n < low else f"at most {high:,}"
        return NoParse(f"no parse: the length is {n:,}, and the grammar yields {bound}")
    reason = "no parse: the grammar does not derive this sequence"
    return NoParse(reason + ", or the scores forbid every parse" * (scores is not None))
