import bz2
import gzip
import io
import lzma
import subprocess
import sys

import pytest

from scfgc.errors import FormatError
from scfgc.seqio.read import read, read_pieces
from tests.memory import peak_memory
from tests.seqio.samples import RECORDS, SAMPLES

RESAVED = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1"),
    "no final newline": str.rstrip,
    "ctrl-z": lambda text: text + "\x1a",
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\t\n"),
    "indented": lambda text: "  " + text.replace("\n", "\n  "),
    "comment": lambda text: "# exported on Monday\n" + text,
    "gzip": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "bzip2": lambda text: bz2.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("format", SAMPLES)
def test_every_format_is_recognised_however_it_was_saved(parsed, format):
    text, expected = SAMPLES[format]
    assert parsed(text, format=format) == expected
    for way, resave in RESAVED.items():
        assert parsed(resave(text)) == expected, way


@pytest.mark.parametrize("format", sorted(SAMPLES.keys() - {"lines", "trees", "st"}))
@pytest.mark.parametrize("alphabet", [None, "rna"])
def test_a_heading_above_the_data_is_skipped(parsed, format, alphabet):
    text, expected = SAMPLES[format]
    assert parsed("TRNA DATA\nOrganism: E. coli (K-12)\n" + text, alphabet=alphabet) == expected


def test_joined_files_may_each_have_a_byte_order_mark(parsed):
    assert parsed(SAMPLES["dbn"][0].encode("utf-8-sig") * 2) == RECORDS * 2


def test_standard_input_may_be_compressed_and_stays_open(monkeypatch):
    stream = io.BytesIO(gzip.compress(b">a\nACGU\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    assert [record.where for record in read("-")] == ["<stdin>:1: a"]
    assert not stream.closed


@pytest.mark.parametrize(
    "alphabet, text",
    [(None, b">a\nACGU\n>b\nGG\n"), ("words", b"# note\nACGU\n")],
    ids=["fasta", "lines"],
)
def test_a_record_comes_out_of_a_pipe_before_the_pipe_closes(alphabet, text):
    script = f"import scfgc; print(next(scfgc.read('-', alphabet={alphabet!r})).sequence)"
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdin=pipe, stdout=pipe) as process:
        process.stdin.write(text)
        process.stdin.flush()
        assert process.wait(timeout=60) == 0
        assert process.stdout.read().strip() == b"ACGU"


@pytest.mark.parametrize(
    "content, cause",
    [
        (gzip.compress(b">a\n" + b"ACGU" * 999)[:-12], "cannot read .*input"),
        (b"\xfd7zXZ\x00 damaged, and long enough to tell", "cannot read .*input"),
        (b"PK\x03\x04\x14\x00\x00\x00", "not a text file"),
        (b"#NEXUS\nbegin data;\n", "input:1: this is a NEXUS file"),
    ],
    ids=["gzip", "xz", "zip", "nexus"],
)
def test_a_file_that_cannot_be_read_raises_even_with_a_handler(saved, content, cause):
    with pytest.raises(FormatError, match=cause):
        list(read(saved(content), on_error=print))


@pytest.mark.parametrize("name, cause", [("absent.fa", "absent.fa: No such"), (".", "directory")])
def test_a_bad_path_is_named(tmp_path, name, cause):
    with pytest.raises(FormatError, match=cause):
        list(read(tmp_path / name))


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize("alphabet", [None, "dna"])
def test_pieces_join_up_to_the_records(saved, format, alphabet):
    path = saved(SAMPLES[format][0])
    expected = [
        (record.name, [record.sequence[i : i + 3] for i in range(0, len(record.sequence), 3)])
        for record in read(path, alphabet=alphabet)
    ]
    found = read_pieces(path, alphabet=alphabet, size=3)
    assert [(name, list(pieces)) for name, pieces in found] == expected


def test_pieces_keep_empty_records_and_namesakes_and_may_be_left_unread(saved):
    path = saved(">a\n>a\nAC\n; note\n1 GU\n>b\nGGGG\n")
    assert [(name, "".join(pieces)) for name, pieces in read_pieces(path)] == [
        ("a", ""),
        ("a", "ACGU"),
        ("b", "GGGG"),
    ]
    assert [name for name, _ in read_pieces(path, size=1)] == ["a", "a", "b"]


def count_residues(path):
    pieces = read_pieces(path, alphabet="dna", size=100_000)
    return sum(len(piece) for _, some in pieces for piece in some)


def count_records(path):
    return sum(1 for _ in read(path))


@pytest.mark.parametrize("title", [">genome\n", ""])
def test_a_genome_on_one_line_is_never_held(saved, title):
    length, peak = peak_memory(count_residues, saved(title + "ACGT" * 4_000_000))
    assert length == 16_000_000
    assert peak < 4_000_000


@pytest.mark.parametrize("format", SAMPLES)
def test_memory_does_not_grow_with_the_number_of_records(saved, format):
    count, peak = peak_memory(count_records, saved(SAMPLES[format][0] * 1500))
    assert count == 3000
    assert peak < 400_000


def test_a_line_longer_than_a_fragment_is_one_line(saved):
    first, second = read(saved(">a\n" + "A" * (1 << 17) + "\n>b\n" + "C" * (1 << 16)))
    assert (len(first.sequence), len(second.sequence), second.line) == (1 << 17, 1 << 16, 3)
