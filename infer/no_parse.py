"""Why a sequence has no parse."""

from __future__ import annotations

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

from scfgc.dsl.analysis.lengths import yields
from scfgc.dsl.grammar import Grammar, Range
from scfgc.errors import NoParse, ScfgError
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Codes
from scfgc.infer.scores import Scores
from scfgc.infer.tagged import TaggedSentence

_WORDS_SHOWN = 5
# Looking for a reason stops at these lengths, so that it never costs much.
_MOST_READ = 200
_LONGEST_ANALYSED = 10_000

_by_length: WeakKeyDictionary[Engine, dict[int, str | None]] = WeakKeyDictionary()


def no_parse(
    engine: Engine, sequence: object, constraint: str | None = None, scores: Scores | None = None
) -> NoParse:
    """The error for a sequence that was found to have no parse."""
    # Scores on emissions stand in for the residues, so that those explain nothing.
    replaced = scores is not None and scores.emissions and not isinstance(sequence, TaggedSentence)
    if not replaced and (known := reason(engine, sequence)):
        return NoParse(known)
    if constraint is not None:
        return NoParse("no parse meets the constraint" + " and the scores" * (scores is not None))
    unknown = "no parse: the grammar does not derive this sequence"
    return NoParse(unknown + ", or the scores forbid every parse" * (scores is not None))


def reason(engine: Engine, sequence: object) -> str | None:
    """The unknown words, the first word that no parse can reach, or an impossible length."""
    if isinstance(sequence, TaggedSentence):
        tags = ", ".join(map(repr, sequence.unknown_tags[:_WORDS_SHOWN]))
        return f"no parse: the grammar has no tag {tags}" if tags else "no parse has these tags"
    codes = engine.encoder.encode(sequence)
    stop = _first_unreached(engine, codes)
    unreached = None
    if stop is not None and stop < len(codes):
        noun = "word" if engine.grammar.alphabet.kind == "words" else "position"
        if codes[stop] < len(engine.grammar.alphabet.letters):
            unreached = f"no parse can reach {noun} {stop + 1}, {_word(engine, sequence, stop)!r}"
    if unknown := engine.encoder.unknown_words(sequence):
        words = ", ".join(map(repr, unknown[:_WORDS_SHOWN]))
        missing = f"no parse: no rule has the word{'s' * (len(unknown) > 1)} {words}"
        return f"{missing}, and {unreached}" if unreached else missing
    if unreached:
        return unreached
    if stop:
        return "no parse: it ends too soon, as only longer sequences start like this"
    known = _by_length.setdefault(engine, {})
    if len(codes) not in known:
        known[len(codes)] = _impossible_length(engine, len(codes))
    return known[len(codes)]


def _word(engine: Engine, sequence: object, index: int) -> str:
    """A word as it was given, and not as the class that it was read as."""
    given = getattr(sequence, "sequence", sequence)
    if isinstance(given, str) and engine.grammar.alphabet.kind == "words":
        given = given.split()
    if not isinstance(given, str | list | tuple):
        given = engine.encoder.decode(engine.encoder.encode(sequence))
    return str(given[index])


def _first_unreached(engine: Engine, codes: Codes) -> int | None:
    """The index of the first word that nothing derives after those before it; n for the end."""
    if engine.grammar.alphabet.kind not in ("words", "characters"):
        return None
    from scfgc.dsl.convert.productions import extension
    from scfgc.infer.prefix.forward import conditional_log_probs

    if extension(engine.grammar):
        return None
    try:
        found = conditional_log_probs(engine, codes[:_MOST_READ]).tolist()
    except ScfgError:
        return None
    found = found[:-1] if len(codes) > _MOST_READ else found
    return found.index(-math.inf) if -math.inf in found else None


def _impossible_length(engine: Engine, n: int) -> str | None:
    grammar, (low, high) = engine.grammar, engine.plan.lengths
    outside = low <= high and not low <= n <= high
    if n <= _LONGEST_ANALYSED:
        if _can_yield(grammar, n):
            return None
        if _can_yield(_without_limits(grammar), n):
            return (
                f"no parse: a length of {n:,} is outside the grammar's limits. Widen its `limit` "
                "lines or `when` ranges; for a family grammar, run `scfgc family` with a smaller "
                "--tail"
            )
    elif not outside:
        return None
    bound = f"at least {low:,}" if n < low else f"at most {high:,}"
    return f"no parse: the grammar yields nothing of length {n:,}" + f", but {bound}" * outside


def _can_yield(grammar: Grammar, n: int) -> bool:
    return bool(yields(grammar, n).nonterminals[grammar.start][n])


def _without_limits(grammar: Grammar) -> Grammar:
    symbols = (replace(s, limits=(Range(),) * s.dimension) for s in grammar.nonterminals)
    rules = (replace(rule, when=()) for rule in grammar.rules)
    return replace(grammar, nonterminals=tuple(symbols), rules=tuple(rules))
