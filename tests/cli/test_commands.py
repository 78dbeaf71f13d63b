"""Each command's results. Values are from cases/expected.tsv or worked by hand."""

import collections
import math

import pytest
from pytest import approx

import scfgc

HAIRPIN, FOLDED, INSIDE, BEST = "GGGGAAAACCCC", "((((....))))", -17.424773492, -17.823726534

# "ab" has two parses: paired with probability 0.3, and unpaired with 0.1.
TWO_WAYS = 'S -> <"a" "b"> [0.3] | "a" "b" [0.1] | "a" [0.6]\n'
DOGS = "S -> N V [1.0]\nN -> 'dogs' [0.25] | 'cats' [0.75]\nV -> 'bark' [1.0]\n"


def test_fold_is_laid_out_as_rnafold_does(run, g6):
    assert run("fold", g6, "-s", HAIRPIN) == (0, f">seq1\n{HAIRPIN}\n{FOLDED} (-17.82)\n", "")


def test_fold_as_json(run, g6):
    assert run("fold", g6, "-s", HAIRPIN, "--json").json == [
        {"name": "seq1", "sequence": HAIRPIN, "structure": FOLDED, "log_prob": approx(BEST)}
    ]


@pytest.mark.parametrize("format", ["dbn", "ct", "bpseq", "stockholm"])
def test_each_format_reads_back(run, g6, write, format):
    out = run("fold", g6, "-s", HAIRPIN, "-s", "AA", "--format", format).out
    records = [(r.name, r.sequence, r.structure) for r in scfgc.read(write("out", out))]
    assert records == [("seq1", HAIRPIN, FOLDED), ("seq2", "AA", "..")]


@pytest.mark.parametrize(
    ("options", "structure", "probability"),
    [
        (["--decode", "centroid"], "()", 0.3),
        (["--decode", "MEA"], "()", 0.3),
        # The pair gains 2 * 0.25 * 0.75, and the unpaired residues 2 * 0.25.
        (["--decode", "mea", "--gamma", "0.25"], "..", 0.1),
        (["--constraint", "x."], "..", 0.1),
    ],
)
def test_decoders_and_constraints(run, write, options, structure, probability):
    (line,) = run("fold", write("g.scfg", TWO_WAYS), "-s", "ab", "--json", *options).json
    assert (line["structure"], line["log_prob"]) == (structure, approx(math.log(probability)))


def test_max_span_bounds_the_pairs(run, g6, write):
    (record,) = scfgc.read(write("out", run("fold", g6, "-s", HAIRPIN, "--max-span", 8).out))
    assert all(j - i < 8 for i, j in record.pairs)


def test_score(run, g6):
    assert run("score", g6, "-s", HAIRPIN).out == "name\tlength\tlog_prob\nseq1\t12\t-17.424773\n"
    (line,) = run("score", g6, "-s", HAIRPIN, "--json").json
    assert line == {"name": "seq1", "length": 12, "log_prob": approx(INSIDE)}


def test_parse_ranks_the_trees(run, write):
    lines = run("parse", write("g.scfg", TWO_WAYS), "-s", "ab", "-k", 5, "--json").json
    assert [line["rank"] for line in lines] == [1, 2]
    assert [math.exp(line["log_prob"]) for line in lines] == approx([0.3, 0.1])
    tree = {"symbol": "S", "rule": 'S -> "a" "b"', "spans": [[0, 2]], "children": []}
    assert lines[1]["tree"] == tree


def test_a_sentence_parses_under_an_nltk_grammar(run, write):
    grammar, sentences = write("dogs.pcfg", DOGS), write("sentences", "dogs bark\n")
    row = run("parse", grammar, sentences).out.splitlines()[1]
    assert row == "1\t1\t-1.386294\t(S (N dogs) (V bark))"
    assert run("score", grammar, "-s", "dogs bark loudly", "--json").json[0]["length"] == 3
    assert run("fold", grammar, sentences).out == ">1\ndogs bark\n.. ( -1.39)\n"


def test_a_tree_deeper_than_the_stack_prints(run, g6):
    # Nothing pairs, so each residue has an S below the last, and an L.
    assert run("parse", g6, "-s", "A" * 1200, "--json").out.count('"symbol"') == 2400


def test_posterior(run, write):
    command = ("posterior", write("g.scfg", TWO_WAYS), "-s", "ab")
    assert run(*command).out == "name\ti\tj\tprobability\nseq1\t0\t1\t0.75\n"
    assert run(*command, "--json").json[0]["pairs"] == [[0, 1, approx(0.75)]]
    assert run(*command, "--json", "--min-prob", 0.8).json[0]["pairs"] == []


@pytest.mark.parametrize(
    ("given", "shares"),
    [([], {"()": 0.3, "..": 0.1, ".": 0.6}), (["-s", "ab"], {"()": 0.75, "..": 0.25})],
)
def test_samples_follow_the_probabilities_and_the_seed(run, write, given, shares):
    command = ("sample", write("g.scfg", TWO_WAYS), *given, "-n", 2000, "--json", "--seed")
    result = run(*command, 1)
    counts = collections.Counter(line["structure"] for line in result.json)
    assert {structure: n / 2000 for structure, n in counts.items()} == approx(shares, abs=0.04)
    assert result == run(*command, 1) != run(*command, 2)


def test_samples_of_a_given_length(run, cases):
    lines = run("sample", cases / "by-length.scfg", "-n", 3, "--length", 7, "--json").json
    assert [len(line["sequence"]) for line in lines] == [7, 7, 7]


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("fold", "structure"),
        ("score", "log_prob"),
        ("parse", "tree"),
        ("posterior", "pairs"),
        ("sample", "structure"),
    ],
)
def test_no_parse_is_a_result_and_an_unknown_word_is_named(run, write, command, key):
    result = run(command, write("dogs.pcfg", DOGS), "-s", "dogs meow", "--json")
    assert result.status == 0
    assert result.json[0][key] is None
    assert "'meow'" in result.err


def test_a_length_outside_the_limits_is_explained(run, write):
    grammar = write("g.scfg", 'S -> "aa" S | "aa"\nlimit S 2..4\n')
    too_long, short = run("score", grammar, "-s", "a" * 6), run("score", grammar, "-s", "a")
    assert "outside the grammar's limits" in too_long.err and "`limit`" in too_long.err
    assert "nothing of length 1" in short.err


def test_check_gives_size_and_exponents(run, g6, cases):
    (line,) = run("check", g6, "--json").json
    keys = ("nonterminals", "rules", "parameters", "time_exponent", "memory_exponent")
    assert [line[key] for key in keys] == [3, 6, 6 + 4 + 16, 3, 2]
    text = run("check", cases / "knot.scfg", "--length", 60).out
    assert "n^5, set by A -> " in text and "n^4" in text and "at length 60" in text


def test_check_warns_of_a_grammar_that_may_not_terminate(run, cases):
    result = run("check", cases / "g2.scfg", "--json")
    assert result.status == 0
    assert result.json[0]["termination_probability"] == approx(0.5, abs=1e-6)
    assert "probability 0.5" in result.err


def test_check_locates_a_mistake(run, write):
    result = run("check", write("bad.scfg", '\nS -> "a" Stem\nSten -> "b"\n'))
    assert result.status == 1
    assert "bad.scfg:2:10" in result.err and "Sten" in result.err


def test_every_bundled_grammar_is_described_and_prints_as_a_grammar(run):
    lines = run("grammars", "--json").json
    assert "g6" in [line["name"] for line in lines]
    for line in lines:
        assert 10 < len(line["description"]) < 120 and "#" not in line["description"]
    printed = scfgc.compile(run("grammars", "g6").out, backend="python")
    assert printed.grammar == scfgc.read_grammar("g6")


@pytest.mark.parametrize(
    ("to", "file"), [("cnf", "g.scfg"), ("scfg", "g.scfg"), ("pcfg", "g.pcfg")]
)
def test_convert_keeps_the_probabilities(run, write, tmp_path, to, file):
    assert run("convert", write("dogs.pcfg", DOGS), "--to", to, "-o", tmp_path / file).status == 0
    assert run("convert", tmp_path / "dogs.pcfg", "--to", to).out == (tmp_path / file).read_text()
    converted = scfgc.load(tmp_path / file, backend="python")
    assert converted.log_prob("cats bark") == approx(math.log(0.75))


@pytest.mark.parametrize(
    ("kind", "file", "signature"),
    [("arcs", "p.svg", b"<svg"), ("dots", "p.png", b"\x89PNG"), ("tree", "p.pdf", b"%PDF")],
)
def test_plot_draws_every_record(run, g6, tmp_path, kind, file, signature):
    pytest.importorskip("matplotlib")
    result = run("plot", g6, "-s", HAIRPIN, "-s", "GAAAC", "--kind", kind, "-o", tmp_path / file)
    assert result.status == 0
    pictures = [path.read_bytes() for path in tmp_path.iterdir()]
    assert all(signature in picture[:500] for picture in pictures)
    assert b"/Count 2" in pictures[0] if file == "p.pdf" else len(pictures) == 2


def test_weights_are_plotted_only_if_they_depend_on_length(run, cases, g6, tmp_path):
    pytest.importorskip("matplotlib")
    options = ("--kind", "lengths", "-o", tmp_path / "p.svg")
    assert "no `lengths` line" in run("plot", g6, *options).err
    assert run("plot", cases / "by-length.scfg", *options).status == 0
    assert "<svg" in (tmp_path / "p.svg").read_text()
