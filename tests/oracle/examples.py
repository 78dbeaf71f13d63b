"""Random grammars with sequences to try them on, and the cases with known values.

SCFGC_TEST_ROUND=k replaces every seed with a fresh one, for a longer search than the suite's.
"""

import csv
import os
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

import pytest

from scfgc.dsl.grammar import Grammar
from scfgc.dsl.read import loads, read
from tests.depth import share
from tests.oracle.enumeration import Enumeration, TooMany
from tests.oracle.grammars import random_grammar
from tests.oracle.sites import IUPAC

CASES = Path(__file__).parent.parent / "cases"
ROUND = int(os.environ.get("SCFGC_TEST_ROUND", "0"))
ACYCLIC = ["plain", "lengths", "tuples", "erasing", "both"]
CYCLIC = ["cycles", "tuple-cycles", "length-cycles"]
LONGEST = 8


class Example(NamedTuple):
    """`parses` has each sequence's parses: all of them if `complete`, else the shallow ones."""

    grammar: Grammar
    enumeration: Enumeration
    parses: dict
    complete: bool


@cache
def case(name):
    return read(CASES / f"{name}.scfg")


def expected_rows():
    with open(CASES / "expected.tsv", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def seeds(kinds, count):
    return [(kind, 1000 * ROUND + seed) for kind in kinds for seed in range(share(count))]


@cache
def example(kind, seed):
    grammar = loads(random_grammar(kind, seed))
    enumeration = Enumeration(grammar, LONGEST, most=600)
    lengths = _listed_lengths(enumeration)
    complete = kind in ACYCLIC and bool(lengths)
    if not complete:
        enumeration = Enumeration(grammar, LONGEST, depth=3, most=600)
        lengths = _listed_lengths(enumeration)
    random = Random(seed)
    sequences = [_spelled(enumeration, n, random) for n in lengths[:1] + lengths[-3:]]
    if lengths:
        size = random.randint(0, lengths[-1])
        sequences.append("".join(random.choices(grammar.alphabet.letters, k=size)))
    parses = {sequence: enumeration.parses(sequence) for sequence in sequences}
    return Example(grammar, enumeration, parses, complete)


def _listed_lengths(enumeration):
    """The lengths that have derivations, up to the first that has too many."""
    lengths = []
    try:
        for length in range(LONGEST + 1):
            lengths += [length] * bool(enumeration.layouts(length))
    except TooMany:
        pass
    return lengths


def _spelled(enumeration, length, random):
    """A sequence with the terminals of one derivation."""
    alphabet = enumeration.grammar.alphabet
    residues = random.choices(alphabet.letters, k=length)
    for source, positions in random.choice(enumeration.layouts(length)).sites:
        for letter, position in zip(source, positions, strict=False):
            if not isinstance(source, str):
                residues[position] = alphabet.letters[letter]
    return blurred(alphabet, "".join(residues), random, random.choice([0, 0.3]))


def blurred(alphabet, sequence, random, rate):
    """The sequence with some residues replaced by ambiguity codes that include them."""
    if alphabet.kind not in ("rna", "dna"):
        return sequence
    return "".join(
        random.choice([code for code, letters in IUPAC.items() if residue in letters])
        if random.random() < rate
        else residue
        for residue in sequence.replace("T", "U")
    )


def enumerated(kind, seed):
    """Each sequence that has parses, with all of them. Skips the test if there is none."""
    one = example(kind, seed)
    found = [(sequence, parses) for sequence, parses in one.parses.items() if parses]
    if not (found and one.complete):
        pytest.skip("this grammar's parses cannot be listed")
    return found
