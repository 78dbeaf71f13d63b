import math

import pytest

import scfgc

GRAMMAR = '# Mine.\nS -> "a" X | "b" X  # two jobs\nX -> "a" | "b"\n'
REFINED = """# Mine.
S -> "a" X_2 | "b" X  # two jobs
X -> "a" [0.9] | "b" [0.1]
# X, as used by S; step 1, chi2 6.4
X_2 -> "a" [0.1] | "b" [0.9]
"""


@pytest.fixture
def files(write):
    return write("g.scfg", GRAMMAR), write("data.txt", "ab\nba\n" * 8)


def test_it_writes_the_users_file_and_logs_each_step(run, files, tmp_path):
    result = run("refine", *files, "--steps", 1, "-o", tmp_path / "out.scfg")
    assert (result.status, result.out) == (0, "")
    assert (tmp_path / "out.scfg").read_text() == REFINED
    assert result.err.splitlines() == [
        f"step 0: trained; log-likelihood {16 * math.log(0.25):.2f}",
        'step 1: expanded X in S -> "a" X as X_2, chi2 6.40; '
        f"log-likelihood {16 * math.log(0.45):.2f}",
    ]


def test_json_has_each_step_and_its_held_out_value(run, files, write, tmp_path):
    unseen, out = write("unseen.txt", "aa\n"), tmp_path / "out.scfg"
    result = run("refine", *files, "--heuristic", "KL", "--held-out", unseen, "--json", "-o", out)
    first, second = result.json
    assert (first["step"], first["symbol"], second["symbol"]) == (0, None, "X")
    assert second["score"] == pytest.approx(9 * math.log2(9 / 5) + math.log2(1 / 5))
    assert [first["held_out"], second["held_out"]] == pytest.approx([-math.log(4), -math.log(20)])
    assert "kept 0 expansions" in result.err
    assert len(scfgc.read_grammar(out).nonterminals) == 2


def test_local_takes_the_options_of_score(run, write):
    grammar = write("g.scfg", 'alphabet rna\nS -> "A" S | "A"')
    common = "refine", grammar, "-s", "CAAAAAC", "--local", "--steps", 0, "--pseudocount", 0
    assert '"A" S [0] |' in run(*common, "--background", "none", "-o", "-").out
    assert '"A" S [0.75] |' in run(*common, "--window", 4, "-o", "-").out


def test_a_bad_record_is_named_and_the_rest_go_on(run, files, write):
    result = run("refine", *files, write("bad.fa", ">odd\nax\n"), "--steps", 1, "-o", "-")
    assert result.status == 1
    assert "bad.fa:1: odd" in result.err
    assert "X_2" in result.out


@pytest.mark.parametrize(("text", "message"), [("", "no records"), ("aaa\n", "no parse")])
def test_useless_data_leave_an_earlier_output_whole(run, files, write, text, message):
    out = write("out.scfg", "earlier")
    result = run("refine", files[0], write("useless.txt", text), "-o", out)
    assert (result.status, out.read_text()) == (1, "earlier")
    assert message in result.err


@pytest.mark.parametrize(
    "options",
    [
        "--steps -1",
        "--heuristic best",
        "--background none",
        "--held-out-share 1",
        "--held-out-share nan",
        "--held-out-share 0.5 --held-out x",
        "--local --method counts",
        "--json",
    ],
)
def test_wrong_calls(run, files, options):
    assert run("refine", *files, *options.split(), "-o", "-").status == 2
