"""Parsers for the random grammars, and the reference's values to hold them to."""

import re
from functools import cache
from math import inf

import pytest

from scfgc.dsl.alphabet import Encoder
from scfgc.errors import GrammarError
from scfgc.infer.parser import Parser
from scfgc.infer.reference import Reference
from tests.oracle.examples import example


def parser_of(kind, seed, **options):
    """Skips the test if chance has made a silent cycle of tuples that has no closure."""
    try:
        return Parser(example(kind, seed).grammar, **options)
    except GrammarError as error:
        if kind in ("erasing", "tuple-cycles") and re.search("regroups|limits", str(error)):
            pytest.skip("the grammar is refused")
        raise


@cache
def shared_parser(kind, seed):
    return parser_of(kind, seed, shared=True)


def reference_log_prob(grammar, sequence):
    return Reference(grammar).log_prob(Encoder(grammar.alphabet).encode(sequence))


def reference_values(grammar, sequence):
    best = Reference(grammar).parse(Encoder(grammar.alphabet).encode(sequence), sequence)
    return reference_log_prob(grammar, sequence), best.log_prob if best else -inf
