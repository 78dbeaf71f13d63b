import gzip
import signal

import pytest
from pytest import approx

import scfgc

HAIRPIN = ">one\nGGAAUCA\n((..)).\n"
STOCKHOLM = "# STOCKHOLM 1.0\none GGAAUCA\n#=GR one SS <<..>>.\n//\n"
COUNTED = [1 / 3, 2 / 3, 1 / 4, 3 / 4, 1 / 2, 1 / 2]


def weights(path):
    return [rule.weights[0] for rule in scfgc.read_grammar(path).rules]


@pytest.fixture
def out(write):
    return write("out.scfg", "earlier")


def test_train_writes_the_grammar_and_a_report(run, write, g6, out):
    result = run("train", g6, write("in.dbn", HAIRPIN), "-o", out, "--pseudocount", 0, "--json")
    assert (result.status, result.err) == (0, "trained on 1 record in 1 pass.\n")
    assert weights(out) == approx(COUNTED)
    assert out.read_text().splitlines()[0] == g6.read_text().splitlines()[0]
    assert result.json == [
        {
            "records": 1,
            "bare_records": 0,
            "skipped_records": 0,
            "opened_records": 0,
            "opened_pairs": 0,
            "iterations": 1,
            "converged": True,
        }
    ]


def test_the_format_of_the_data_does_not_matter(run, write, g6, tmp_path):
    older = STOCKHOLM.replace("<<..>>", ">>..<<").replace("GGAAUCA", "ggaatca")
    (tmp_path / "old.gz").write_bytes(gzip.compress(older.replace("\n", "\r\n").encode()))
    files = write("in.dbn", HAIRPIN), write("in.sto", STOCKHOLM), tmp_path / "old.gz"
    (text,) = {run("train", g6, file, "-o", "-").out for file in files}
    assert "S -> L S [0.4] | L [0.6]" in text


def test_each_file_has_its_weight(run, write, g6, out):
    files = write("a.dbn", ">a\nA\n.\n"), write("b.dbn", ">b\nAA\n..\n")
    run("train", g6, *files, "-o", out, "--pseudocount", 0, "--weight", 2, "--weight", 1)
    assert weights(out)[:2] == approx([1 / 4, 3 / 4])


def test_opened_pairs_are_reported(run, write, g6, out):
    data = write("in.dbn", HAIRPIN + ">tight\nGGCC\n(())\n>knot\nGGAGGACCACC\n((.[[.)).]]\n")
    result = run("train", g6, data, "-o", out, "--json")
    assert result.status == 0 and "opened 3 pairs in 2 records" in result.err
    assert [result.json[0][key] for key in ("records", "opened_pairs")] == [3, 3]
    ignored = run("train", g6, data, "-o", out, "--knots", "ignore")
    assert "opened 1 pair in 1 record" in ignored.err


@pytest.mark.parametrize("command", ["train", "eval"])
@pytest.mark.parametrize("structure", ["((..))..", "((..)..", "(..))(."])
def test_a_bad_structure_is_named_by_file_and_line(run, write, g6, out, command, structure):
    data = write("in.dbn", f"{HAIRPIN}>bad\nGGAAUCA\n{structure}\n{HAIRPIN}")
    result = run(command, g6, data, "--json", *["-o", out] * (command == "train"))
    assert result.status == 1 and "in.dbn:6:" in result.err
    assert result.json[0]["records" if command == "train" else "sequences"] == 2


def test_the_trace_of_em(run, g6, out):
    options = "-s", "GGGAAACCC", "-s", "ACGU", "-o", out, "--trace", "--iterations", 3
    result = run("train", g6, *options, "--json")
    assert [line["iteration"] for line in result.json[:-1]] == [1, 2, 3]
    reference = scfgc.load(g6, backend="python")
    first = reference.log_prob("GGGAAACCC") + reference.log_prob("ACGU")
    assert result.json[0]["log_likelihood"] == approx(first)
    assert "had not converged" in result.err and not result.json[-1]["converged"]
    header, row, *_ = run("train", g6, *options).out.splitlines()
    assert header.split("\t") == ["restart", "iteration", "log_likelihood", "objective"]
    assert row.startswith(f"0\t1\t{first:.6f}\t")


def test_train_counts_bracketed_trees(run, write, out):
    grammar = write("g.cfg", "S -> S S | 'a' | 'b'\n")
    trees = write("bank.mrg", "(S (S a) (S (S a) (S b)))\n")
    assert run("train", grammar, trees, "-o", out, "--pseudocount", 0).status == 0
    assert weights(out) == approx([0.4, 0.4, 0.2])


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--pseudocount", "nan"], 2, "--pseudocount"),
        (["--weight", 1, "--weight", 2], 2, "one for each FILE"),
        (["--weight", 0], 2, "above 0"),
        (["missing.dbn"], 1, "no such file"),
        (["--method", "counts"], 1, "no structure"),
        (["--learn-splits"], 1, "'lengths'"),
    ],
)
def test_a_mistake_leaves_the_earlier_output(run, write, g6, out, options, status, cause):
    result = run("train", g6, write("in.fa", ">x\nACGU\n"), "-o", out, *options)
    assert result.status == status and cause in result.err
    assert out.read_text() == "earlier"


def test_the_output_is_checked_before_the_work(run, write, g6, tmp_path):
    data = write("in.dbn", HAIRPIN)
    assert "is training data" in run("train", g6, data, "-o", data).err
    assert data.read_text() == HAIRPIN
    result = run("train", g6, data, "-o", tmp_path / "missing" / "out.scfg", "--trace")
    assert (result.status, result.out) == (1, "") and "cannot write" in result.err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_the_earlier_output(start, g6, out, stop):
    endless = "--restarts", 10**9, "--iterations", 2
    process = start("train", g6, "-s", "GGGAAACCC", "-o", out, "--trace", *endless)
    assert process.stdout.readline().startswith("restart")
    process.send_signal(stop)
    _, err = process.communicate(timeout=60)
    assert process.returncode and "Traceback" not in err
    assert out.read_text() == "earlier" and list(out.parent.iterdir()) == [out]


def test_eval_pools_and_lists(run, write, g6):
    data = write(
        "in.dbn", ">same\nGGGGAAAACCCC\n((((....))))\n>other\nGGGGAAAACCCC\n((...().).).\n"
    )
    same, other, pooled = run("eval", g6, data, "--per-sequence", "--json").json
    assert [line["name"] for line in (same, other, pooled)] == ["same", "other", None]
    assert (same["f1"], other["f1"], pooled["sequences"]) == (1, 0, 2)
    assert [pooled[key] for key in ("sensitivity", "ppv", "f1")] == approx([4 / 7, 4 / 8, 8 / 15])
    assert run("eval", g6, data).out.splitlines() == [
        "name\tsequences\treference\tpredicted\tcorrect\tsensitivity\tppv\tf1\tmean_f1",
        "(all)\t2\t7\t8\t4\t0.5714\t0.5000\t0.5333\t0.5000",
    ]


def test_eval_can_ignore_knots(run, write, g6):
    data = write("in.dbn", ">x\nGGGGAAAACCCCU\n((((.[..))))]\n")
    assert run("eval", g6, data, "--json").json[0]["sensitivity"] == 0.8
    assert run("eval", g6, data, "--json", "--knots", "ignore").json[0]["sensitivity"] == 1


def test_eval_needs_structures(run, g6):
    result = run("eval", g6, "-s", "ACGU")
    assert (result.status, result.out) == (1, "") and "no structure" in result.err


def test_conditional_training_reports_the_pass_that_it_kept(run, write, tmp_path):
    known, output = write("known.dbn", ">a\nAAGGAAAACUUU\n(((......)))\n"), tmp_path / "out.scfg"
    command = "train", "g6", known, "-o", output, "--held-out", known, "--iterations", 4
    assert "needs --method conditional" in run(*command).err
    result = run(*command, "--method", "conditional", "--l2", 0, "--json")
    assert (result.json[0]["held_out_records"], result.json[0]["kept_iteration"]) == (1, 4)
    assert "still gaining" in result.err
    assert "weights free" in output.read_text()
