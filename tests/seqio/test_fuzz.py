"""Every input gives records or a FormatError."""

import random
import re
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scfgc.errors import FormatError
from scfgc.seqio.alignments import read_alignment
from scfgc.seqio.read import FORMATS, read, read_pieces
from tests.depth import share
from tests.seqio import writers
from tests.seqio.samples import SAMPLES

fuzz = settings(
    max_examples=share(240),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

TOKENS = sorted({t for text, _ in SAMPLES.values() for t in re.findall(r"\S+|\s", text)})
scraps = st.one_of(
    st.sampled_from(TOKENS),
    st.sampled_from([*"\n\n\n\r\t ()[]<>.-#;@+01Aa\ufeff\x1a\x85²٣", "9" * 5000]),
    st.text(max_size=2),
)
edits = st.lists(st.tuples(st.integers(0, 400), st.integers(0, 12), scraps), max_size=5)
alphabets = st.sampled_from([None, "rna", "protein", "words", "characters"])


def check(path, **options):
    errors = []
    with suppress(FormatError):
        for record in read(path, on_error=errors.append, **options):
            ends = [end for pair in record.pairs or () for end in pair]
            assert len(ends) == len(set(ends))
            assert all(0 <= i < j < len(record.sequence) for i, j in record.pairs or ())
            assert record.pairs is None or record.pairs == sorted(record.pairs)
            assert set(record.knots) <= set(record.pairs or ())
            assert record.name and record.line > 0
    assert all(re.match(re.escape(str(path)) + r":[1-9]\d*: ", str(error)) for error in errors)
    with suppress(FormatError):
        for record in read(path, on_error=errors.append, constraints=True, **options):
            assert record.constraint is None or record.pairs is None
    with suppress(FormatError):
        for _, pieces in read_pieces(path, on_error=errors.append, size=4, **options):
            assert all(isinstance(piece, str) for piece in pieces)
    with suppress(FormatError):
        assert len({len(row) for row in read_alignment(path).rows}) == 1


@pytest.mark.parametrize("sample", SAMPLES)
@fuzz
@given(changes=edits, alphabet=alphabets, format=st.sampled_from([None] * 9 + [*FORMATS]))
def test_damaged_files(saved, sample, changes, alphabet, format):
    text = SAMPLES[sample][0]
    for place, removed, added in changes:
        place %= len(text) + 1
        text = text[:place] + added + text[place + removed :]
    check(saved(text), alphabet=alphabet, format=format)


@pytest.mark.parametrize("writer", writers.WRITERS, ids=lambda writer: writer.__name__)
def test_damaged_files_of_random_records(saved, writer):
    marks = [*'\n\n\t ,;|"()<>.-#@+&x01', "5'", "3'", "sequence", "²", "//", "-1", "sep=,", ""]
    for seed in range(share(60)):
        rng = random.Random(seed)
        text, _ = writer(
            [(n, s[:12], "((....))...."[: len(s)]) for n, s, _ in writers.random_records(rng)], rng
        )
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(text) + 1)
            text = text[:place] + rng.choice(marks) + text[place + rng.choice([0, 1, 9, 40]) :]
        alphabet = rng.choice([None, "rna", "rna", "protein", "words", "characters"])
        check(saved(text), alphabet=alphabet, format=rng.choice([None] * 30 + [*FORMATS]))


@fuzz
@given(parts=st.lists(scraps, max_size=40), format=st.sampled_from([None, *FORMATS]))
def test_scraps_of_all_formats(saved, parts, format):
    check(saved("".join(parts)), format=format)


@fuzz
@given(
    start=st.sampled_from([b"", b"\x1f\x8b", b"\xff\xfe", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ\0"]),
    rest=st.binary(max_size=60),
)
def test_arbitrary_bytes(saved, start, rest):
    check(saved(start + rest))
