import gzip
import math
from urllib.parse import unquote

import pytest

# Phenylalanine tRNA of yeast.
GENE = "GCGGATTTAGCTCAGTTGGGAGAGCGCCAGACTGAAGATCTGGAGGTCCTGTGTTCGATCCACAGAATTCGCA"
CLOVERLEAF = "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))."
SPACER = "ATTACAGTCA" * 3
GENOME = SPACER + GENE + SPACER + GENE[::-1].translate(str.maketrans("ACGT", "TGCA")) + SPACER
STEM_LOOP = "GCGGAAACGC"  # of probability 0.25 * 0.4 * 0.25 * 0.8 under cases/stem-loop.scfg


@pytest.fixture
def genome(write):
    return write("genome.fa", f">chr1 a description\n{GENOME}\n")


def fields(result):
    return [line.split("\t") for line in result.out.splitlines()]


def test_bed_gff3_and_json_describe_the_same_hits(run, genome):
    hits = run("scan", "trna", genome, "--json").json
    assert [(h["name"], h["start"], h["end"], h["strand"], h["structure"]) for h in hits] == [
        ("chr1", 30, 103, "+", CLOVERLEAF),
        ("chr1", 133, 206, "-", CLOVERLEAF),
    ]
    assert hits[1]["sequence"].replace("U", "T") == GENE
    score = f"{hits[0]['score']:.2f}"
    assert fields(run("scan", "trna", genome)) == [
        ["chr1", "30", "103", "trna", score, "+", CLOVERLEAF],
        ["chr1", "133", "206", "trna", score, "-", CLOVERLEAF],
    ]
    attributes = f"Name=trna;structure={CLOVERLEAF};evalue={hits[0]['evalue']:.2g}"
    assert fields(run("scan", "trna", genome, "--format", "gff3")) == [
        ["##gff-version 3"],
        ["chr1", "scfgc", "region", "31", "103", score, "+", ".", attributes],
        ["chr1", "scfgc", "region", "134", "206", score, "-", ".", attributes],
    ]


def test_case_line_ends_compression_and_pipes_make_no_difference(run, start, genome, tmp_path):
    expected = run("scan", "trna", genome).out
    lines = [">chr1", *(GENOME[at : at + 50].lower() for at in range(0, len(GENOME), 50))]
    (tmp_path / "g.gz").write_bytes(gzip.compress("\r\n".join(lines).encode()))
    assert run("scan", "trna", tmp_path / "g.gz", "--threads", 2).out == expected
    assert start("scan", "trna", "-").communicate(genome.read_text()) == (expected, "")


def test_names_stay_text(run, write):
    name = '=cmd|"x";%41\x1b[2J'
    file = write("odd.fa", f">{name}\n{SPACER}{GENE}\n")
    assert run("scan", "trna", file, "--json").json[0]["name"] == name
    assert fields(run("scan", "trna", file))[0][0] == '\'=cmd|"x";%41\\x1b[2J'
    seqid = fields(run("scan", "trna", file, "--format", "gff3"))[1][0]
    assert seqid.startswith("%3D")
    assert unquote(seqid) == name


def test_a_bad_record_is_reported_and_the_rest_go_on(run, write):
    result = run("scan", "trna", write("g.fa", f">bad\nACGTE\n>good\n{GENOME}\n"))
    assert result.status == 1
    assert "bad" in result.err
    assert [row[0] for row in fields(result)] == ["good", "good"]


def test_a_scan_without_hits_gives_its_threshold(run):
    assert "no hit reaches an E-value of 0.1" in run("scan", "trna", "-s", "ACGT" * 128).err
    assert "13.0 bits" in run("scan", "trna", "-s", "ACGT" * 128, "--threshold", "13").err


def test_a_grammar_without_a_bound_asks_for_one(run, g6, genome):
    result = run("scan", g6, genome)
    assert result.status == 1
    assert "--window" in result.err
    assert "--max-length" in result.err


@pytest.mark.parametrize(
    "options",
    [
        "--window 70 --max-length 80",
        "--min-length 90 --max-length 80",
        "--json --format bed",
        "--threshold nan",
        "--evalue 0",
        "--evalue 1 --threshold 9",
        "--exact --filter",
        "--background missing.fa",
        "--background A=1,C=1",
        "--background A=x",
        "--background uniform --order 2",
    ],
)
def test_wrong_calls(run, genome, options):
    result = run("scan", "trna", genome, *options.split())
    assert (result.status, result.out) == (2, "")


@pytest.mark.parametrize(
    ("background", "chance"),
    [
        ("uniform", 0.25**10),
        ("none", 1),
        ("A=1,C=2,G=4,T=1", (1 / 8) ** 3 * (2 / 8) ** 3 * (4 / 8) ** 4),
        ("fit", (9 / 34) ** 3 * (8 / 34) ** 7),  # both strands have 8 A and 7 G, and 1 is added
    ],
)
def test_score_local_finds_the_best_subsequence(run, cases, background, chance):
    arguments = cases / "stem-loop.scfg", "-s", f"UUU{STEM_LOOP}AA", "--background", background
    (found,) = run("score", "--local", *arguments, "--json").json
    assert found == {
        "name": "seq1",
        "length": 15,
        "log_prob": pytest.approx(math.log(0.02)),
        "start": 3,
        "end": 13,
        "score": pytest.approx(math.log2(0.02 / chance)),
    }


def test_score_local_fits_a_background_to_a_file_or_a_pipe(run, start, cases, write):
    grammar, text = cases / "stem-loop.scfg", f">one\nUUU{STEM_LOOP}AA\n>two\nAAAAAAAAAAAA\n"
    file = write("two.fa", text)
    result = run("score", "--local", grammar, file)
    assert fields(result)[0] == ["name", "length", "log_prob", "start", "end", "score"]
    assert fields(result)[2] == ["two", "12", "-inf", ".", ".", "-inf"]
    assert "no subsequence has a parse" in result.err
    assert run("score", "--local", grammar, file, "--background", file).out == result.out
    assert start("score", "--local", grammar, "-").communicate(text)[0] == result.out


def test_score_local_keeps_to_the_given_strand(run, cases):
    result = run("score", "--local", cases / "stem-loop.scfg", "-s", "GCGUUUCCGC", "--json")
    assert result.json[0]["score"] is None


def test_the_options_of_local_need_it(run, g6):
    result = run("score", g6, "-s", "ACGU", "--window", 3)
    assert result.status == 2
    assert "--local" in result.err


def test_the_table_has_the_evalues_and_marks_cut_genes(run, write):
    reads = write("reads.fa", f">whole\n{SPACER}{GENE}{SPACER}\n>cut\n{GENE[20:]}{SPACER}\n")
    heading, *rows = fields(run("scan", "trna", reads, "--format", "table"))
    hits = run("scan", "trna", reads, "--json").json
    assert [(hit["name"], hit["grammar"], hit["truncated"]) for hit in hits] == [
        ("whole", "trna", False),
        ("cut", "trna", True),
    ]
    assert set(heading) == set(hits[0])
    for row, hit in zip((dict(zip(heading, row, strict=True)) for row in rows), hits, strict=True):
        assert float(row["evalue"]) == pytest.approx(hit["evalue"], rel=0.06)
        assert row["truncated"] == ("yes" if hit["truncated"] else "no")
    assert run("scan", "trna", reads, "--format", "gff3").out.count(";truncated=true") == 1


def test_a_threshold_is_exact_unless_a_filter_is_asked_for(run, write):
    long = write("long.fa", f">long\n{SPACER * 1000}{GENOME}\n")
    exact, filtered = (
        run("scan", "trna", long, "--threshold", "30", "--strand", "+", "-v", *more)
        for more in ([], ["--filter"])
    )
    assert "the search is exact" in exact.err
    assert "the regular filter passed" in filtered.err
    assert filtered.out == exact.out != ""


def test_a_folders_bad_grammar_is_named_and_the_rest_go_on(run, genome, tmp_path):
    folder = tmp_path / "families"
    folder.mkdir()
    assert "holds no grammar" in run("scan", folder, genome).err
    (folder / "bad.scfg").write_text("S -> Nowhere")
    (folder / "start.scfg").write_text(f'alphabet dna\nS -> "{GENE[:30]}"')
    result = run("scan", folder, genome)
    assert result.status == 1
    assert "bad.scfg:1:6" in result.err
    assert [row[1:4] for row in fields(result)] == [["30", "60", "start"], ["176", "206", "start"]]
