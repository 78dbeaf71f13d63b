import pickle

import pytest

from scfgc.dsl.alphabet import BUILT_IN, Encoder
from scfgc.dsl.grammar import Alphabet
from scfgc.errors import SequenceError

RNA = Encoder(BUILT_IN["rna"])
WORDS = Alphabet("words", ("a", "cat", "the"))


def included(encoder, residue):
    [row] = encoder.members[encoder.encode(residue)]
    return {letter for letter, has in zip(encoder.alphabet.letters, row, strict=True) if has}


@pytest.mark.parametrize("kind", ["rna", "dna", "protein"])
def test_ambiguity_codes_agree_with_biopython(kind):
    data = pytest.importorskip("Bio.Data.IUPACData")
    table = getattr(
        data, "extended_protein_values" if kind == "protein" else f"ambiguous_{kind}_values"
    )
    encoder = Encoder(BUILT_IN[kind])
    for code, letters in table.items():
        if kind != "protein" or code not in "UO":
            assert included(encoder, code) == included(encoder, code.lower()) == set(letters)
    assert not encoder.members[-1].any()


def test_every_form_of_sequence_gives_the_same_codes():
    seq = pytest.importorskip("Bio.Seq")
    for form in ("ACGU", "acgt", b"ACGT", list("ACGU"), seq.Seq("ACGT"), seq.MutableSeq("ACGU")):
        assert RNA.encode(form).tolist() == [0, 1, 2, 3]
    assert RNA.encode("").tolist() == []
    assert RNA.decode(RNA.encode("atx")) == "AUN"


@pytest.mark.parametrize("residue", ["E", "é", " ", "\0"])
def test_a_bad_residue_is_named_with_its_position(residue):
    with pytest.raises(SequenceError, match="position 3 is not in the rna alphabet"):
        RNA.encode(f"AC{residue}U")
    lenient = pickle.loads(pickle.dumps(Encoder(BUILT_IN["rna"], unknown="n")))
    assert lenient.decode(lenient.encode(f"AC{residue}U")) == "ACNU"


@pytest.mark.parametrize("sequence", [None, 7, [1, 2], {"A"}])
def test_what_is_not_a_sequence_is_refused(sequence):
    with pytest.raises(SequenceError):
        RNA.encode(sequence)


def test_the_stand_in_must_be_a_residue():
    with pytest.raises(SequenceError, match="'N', which is itself outside"):
        Encoder(Alphabet("characters", ("a", "b")), unknown="N")


def test_a_large_character_alphabet_is_exact():
    letters = (*map(chr, range(1000, 1300)), "a", "A")
    encoder = Encoder(Alphabet("characters", letters))
    assert encoder.encode("Aa").tolist() == [301, 300]
    assert encoder.encode(chr(1255).encode()).tolist() == [255]


def test_a_word_that_no_rule_has_gets_the_last_code():
    encoder = Encoder(WORDS)
    assert encoder.encode(" the\tdog  cat\n").tolist() == [2, 3, 1]
    assert encoder.unknown_words(["The", "cat", "dog", "dog"]) == ["The", "dog"]
    assert encoder.decode([2, 1]) == ["the", "cat"]
    assert Encoder(WORDS, unknown="a").encode("the dog").tolist() == [2, 0]
