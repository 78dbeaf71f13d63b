"""The warning for a sequence that has no parse."""

import re
import shlex

import scfgc
from scfgc.dsl.grammar import Grammar

_STAND_IN = re.compile(r"[\W_]*(UNK|UNKNOWN|OOV|RARE)[\W_]*|[\W_]+(?i:unk|unknown|oov|rare)[\W_]+")


def explain(parser: "scfgc.Parser", sequence: object, constraint: str | None = None) -> str | None:
    """A sentence that gives the reason, where there is a simple one."""
    from scfgc.infer.no_parse import reason
    from scfgc.infer.tagged import is_tagged

    if is_tagged(sequence):
        try:
            parser.parse(sequence)
        except scfgc.NoParse as error:
            return f"{error}."
    found = reason(parser.engine, sequence)
    if found and parser.encoder.unknown_words(sequence):
        usual = (word for word in parser.grammar.alphabet.letters if _STAND_IN.fullmatch(word))
        word = shlex.quote(next(usual, "WORD"))
        return f"{found}. To read unknown words as one of the grammar's, give --unknown {word}."
    if constraint is not None and not found:
        return "no parse meets the constraint."
    return found and f"{found}."


def length(grammar: Grammar, sequence: str) -> int:
    """The number of residues or words."""
    return len(sequence.split() if grammar.alphabet.kind == "words" else sequence)
