"""Random records, in every format and saved in the ordinary ways, are never read as others."""

import gzip
import random
import re

import pytest

from scfgc.errors import FormatError
from scfgc.seqio.read import read
from tests.depth import share
from tests.seqio import writers

EDITS = {
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "trailing tabs": lambda text: text.replace("\n", "\t\n"),
    "indented": lambda text: "  " + text.replace("\n", "\n  "),
    "double-spaced": lambda text: text.replace("\n", "\n\n"),
    "no blank lines": lambda text: re.sub(r"\n\s*\n", "\n", text),
    "blank lines around": lambda text: f"\n\n{text}\n \n",
    "no final newline": lambda text: text.rstrip("\n"),
    "comment": lambda text: "# exported on 2 May, by hand\n" + text,
    "tabs for spaces": lambda text: re.sub(" {2,}", "\t", text),
    "no-break spaces": lambda text: text.replace("  ", "\xa0 "),
    "one space for many": lambda text: re.sub(" +", " ", text),
}
LINE_ENDS = ["\n", "\n", "\r\n", "\r", "\r\r\n"]
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]


def outcome(path, alphabet):
    """The records that are read, and the errors."""
    records, errors = [], []
    try:
        for record in read(path, alphabet=alphabet, on_error=errors.append):
            records.append((record.name, record.sequence, record.structure))
    except FormatError as error:
        errors.append(error)
    return records, errors


@pytest.mark.parametrize("writer", writers.WRITERS, ids=lambda writer: writer.__name__)
def test_the_same_records_come_back_or_else_an_error(saved, writer):
    count, refused = share(240) * (4 if writer is writers.table else 1), 0
    for seed in range(count):
        rng = random.Random(seed)
        text, expected = writer(writers.random_records(rng), rng)
        edits = rng.sample(list(EDITS), rng.choice([0, 1, 1, 2]))
        for edit in edits:
            text = EDITS[edit](text)
        data = text.replace("\n", rng.choice(LINE_ENDS)).encode(rng.choice(ENCODINGS))
        path = saved(gzip.compress(data) if rng.random() < 0.1 else data)
        records, errors = outcome(path, rng.choice(["rna", "rna", None]))
        story = f"seed {seed}, {edits}, {errors}:\n{text}"
        assert all(record in expected for record in records), story
        assert errors or records == expected, story
        assert all(re.match(re.escape(str(path)) + r":\d+: ", str(e)) for e in errors), story
        refused += bool(errors)
    assert refused <= count // 10


@pytest.mark.parametrize("writer", [writers.genbank, writers.embl, writers.seq, writers.phylip])
def test_a_file_that_is_cut_short_gives_no_shortened_record(saved, writer):
    rng = random.Random(0)
    text, expected = writer(writers.random_records(rng)[:2], rng)
    for end in range(len(text) * 2 // 3, len(text), 7):
        records, _ = outcome(saved(text[:end]), "rna")
        assert all(record in expected for record in records), text[:end]
