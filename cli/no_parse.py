"""Why a sequence has no parse, where there is a simple reason."""

import dataclasses

from scfgc.dsl.grammar import Grammar, Range

_WORDS_SHOWN = 5


def explain(grammar: Grammar, sequence: str) -> str | None:
    """A message that names an unknown word or an impossible length, if that is the cause."""
    from scfgc.dsl.alphabet import Encoder

    if grammar.alphabet.kind == "words":
        unknown = list(dict.fromkeys(Encoder(grammar.alphabet).unknown_words(sequence)))
        if unknown:
            words = ", ".join(map(repr, unknown[:_WORDS_SHOWN]))
            return f"no parse: no rule has the word{'s' if len(unknown) > 1 else ''} {words}."
    n = length(grammar, sequence)
    if _can_yield(grammar, n):
        return None
    if _can_yield(_without_limits(grammar), n):
        return (
            f"no parse: a length of {n} is outside the grammar's limits. Widen its `limit` lines "
            "or `when` ranges; for a family grammar, run `scfgc family` with a smaller --tail."
        )
    return f"no parse: the grammar yields nothing of length {n}."


def length(grammar: Grammar, sequence: str) -> int:
    """The number of residues or words."""
    return len(sequence.split() if grammar.alphabet.kind == "words" else sequence)


def _can_yield(grammar: Grammar, n: int) -> bool:
    from scfgc.dsl.analysis.lengths import yields

    return bool(yields(grammar, n).nonterminals[grammar.start][n])


def _without_limits(grammar: Grammar) -> Grammar:
    replace = dataclasses.replace
    symbols = (replace(s, limits=(Range(),) * s.dimension) for s in grammar.nonterminals)
    rules = (replace(rule, when=()) for rule in grammar.rules)
    return replace(grammar, nonterminals=tuple(symbols), rules=tuple(rules))
