"""The warning for a sequence that has no parse."""

import scfgc
from scfgc.dsl.grammar import Grammar


def explain(parser: "scfgc.Parser", sequence: object) -> str | None:
    """A sentence that gives the reason, where there is a simple one."""
    from scfgc.infer.no_parse import reason
    from scfgc.infer.tagged import is_tagged

    if is_tagged(sequence):
        try:
            parser.parse(sequence)
        except scfgc.NoParse as error:
            return f"{error}."
    found = reason(parser.engine, sequence)
    return found and f"{found}."


def length(grammar: Grammar, sequence: str) -> int:
    """The number of residues or words."""
    return len(sequence.split() if grammar.alphabet.kind == "words" else sequence)
