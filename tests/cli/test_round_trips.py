"""What one command writes, the next reads."""

import pytest

import scfgc

TOY = "S -> 'the' N [0.5] | N '.' [0.5]\nN -> 'dog' [0.5] | 'cat' [0.5]\n"


@pytest.mark.parametrize(
    "text",
    [
        'alphabet rna\nS -> "A" S [0.3] | <bp S bp> [0.2] | ""\npair bp = {GC: 1}',
        'alphabet words\nS -> "dog" S [0.3] | "." S [0.3] | ""',
        'alphabet "(). "\nS -> "(" S ")" [0.3] | "." S [0.3] | ""',
        'S -> "a" S [0.3] | "b" S [0.3] | ""',
    ],
)
def test_samples_are_read_back(run, tmp_path, text):
    grammar, samples = tmp_path / "g.scfg", tmp_path / "samples"
    grammar.write_text(text)
    samples.write_text(run("sample", grammar, "-n", 40, "--seed", 1).out)
    drawn = run("sample", grammar, "-n", 40, "--seed", 1, "--json").json
    records = list(scfgc.read(samples, alphabet=scfgc.read_grammar(grammar).alphabet))
    assert [r.sequence for r in records] == [one["sequence"] for one in drawn]
    assert [len(r.pairs) for r in records] == [one["structure"].count("(") for one in drawn]
    assert "" in [r.sequence for r in records]


@pytest.mark.parametrize("source", ["toy.pcfg", "toy.cfg"])
@pytest.mark.parametrize("output", ["out.pcfg", "OUT.PCFG", "out.scfg"])
def test_a_trained_grammar_is_in_the_language_of_its_extension(run, tmp_path, source, output):
    grammar, trees = tmp_path / source, tmp_path / "trees"
    grammar.write_text(TOY if source == "toy.pcfg" else TOY.replace(" [0.5]", ""))
    trees.write_text("(S the (N dog))\n" * 2)
    assert run("train", grammar, trees, "-o", tmp_path / output).status == 0
    rules = scfgc.read_grammar(tmp_path / output).rules
    assert [rule.weights for rule in rules] == [(0.75,), (0.25,), (0.75,), (0.25,)]


@pytest.mark.parametrize(
    ("command", "output", "cause"),
    [
        (["train", "g6", "-s", "GAAAC"], "out.pcfg", "alphabet words"),
        (["refine", "g6", "-s", "GAAAC"], "out.cfg", "has no weights"),
        (["convert", "g6", "--to", "scfg"], "out.pcfg", "would not be read"),
        (["convert", "g6", "--to", "pcfg"], "out.scfg", "would not be read"),
    ],
)
def test_a_name_that_would_be_misread_is_refused(run, tmp_path, command, output, cause):
    result = run(*command, "-o", tmp_path / output)
    assert result.status != 0
    assert cause in " ".join(result.err.split())
    assert not (tmp_path / output).exists()


def test_family_does_not_replace_its_alignment(run, tmp_path):
    path, text = tmp_path / "a.sto", "# STOCKHOLM 1.0\na GAAAC\n#=GC SS_cons <...>\n//\n"
    path.write_text(text)
    assert run("family", path, "-o", path).status == 2
    assert path.read_text() == text
