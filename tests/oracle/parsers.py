"""Parsers for the random grammars, and the reference's values to hold them to."""

from functools import cache
from math import inf

from scfgc.dsl.alphabet import Encoder
from scfgc.infer.parser import Parser
from scfgc.infer.reference import Reference
from tests.oracle.examples import example


@cache
def shared_parser(kind, seed):
    return Parser(example(kind, seed).grammar, shared=True)


def reference_log_prob(grammar, sequence):
    return Reference(grammar).log_prob(Encoder(grammar.alphabet).encode(sequence))


def reference_values(grammar, sequence):
    best = Reference(grammar).parse(Encoder(grammar.alphabet).encode(sequence), sequence)
    return reference_log_prob(grammar, sequence), best.log_prob if best else -inf
