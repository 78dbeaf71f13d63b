"""Bad input, wrong calls and a hostile environment."""

import contextlib
import os
import pty
import resource
import signal
import sys

import pytest

from scfgc.cli.options import byte_count


def names(result):
    return [line["name"] for line in result.json]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_record_is_named_and_the_rest_go_on(run, g6, write, threads):
    file = write("in.fa", ">first\nACGU\n>broken\nACGJU\n>last\nGGCC\n")
    result = run("fold", g6, file, "--json", "--threads", threads)
    assert (result.status, names(result)) == (1, ["first", "last"])
    assert "in.fa:3: broken" in result.err and "position 4" in result.err


def test_a_missing_file_is_named_and_the_rest_go_on(run, g6, write):
    result = run("score", g6, "absent.fa", write("in.fa", ">x\nACGU\n"), "--json")
    assert (result.status, names(result)) == (1, ["x"])
    assert "absent.fa" in result.err


def test_an_empty_file_is_pointed_out(run, g6, write):
    assert run("score", g6, write("in.fa", "")) == (0, "", "warning: the input has no records.\n")


def test_unknown_characters_can_be_read_as_n(run, g6):
    (line,) = run("score", g6, "-s", "GGGJAAAA#CCC", "--unknown", "N", "--json").json
    assert line["log_prob"] == pytest.approx(-15.509285698)


def test_a_pasted_sequence_may_have_numbers_spaces_and_lower_case(run, g6):
    (line,) = run("score", g6, "-s", " 1 ggggaa\r\n 7 aacccc", "--json").json
    assert line["log_prob"] == pytest.approx(-17.424773492)


def test_max_memory_refuses_only_the_long_record(run, g6):
    result = run("score", g6, "-s", "A" * 3000, "-s", "ACGU", "--max-memory", "2MB", "--json")
    assert (result.status, names(result)) == (1, ["seq2"])
    assert "seq1" in result.err and "memory" in result.err


@pytest.mark.parametrize(
    ("text", "size"),
    [("123", 123), ("1e6", 10**6), ("1.5 GB", 1_500_000_000), ("2MiB", 2 << 20), ("4g", 4 << 30)],
)
def test_sizes(text, size):
    assert byte_count(text) == size


@pytest.mark.parametrize(
    "arguments",
    [
        "unheard-of",
        "fold",
        "fold g6",
        "fold g6 -s A --decode best",
        "fold g6 -s A --gamma nan",
        "fold g6 -s A --threads 0",
        "fold g6 -s A --max-memory lots",
        "fold g6 -s A --max-memory 0",
        "fold g6 -s A --input-format doc",
        "fold g6 -s A --json --format ct",
        "parse g6 -s A -k 0",
        "posterior g6 -s A --min-prob nan",
        "sample g6 -s A --length 3",
        "convert g6",
    ],
)
def test_a_wrong_call_has_status_2(run, arguments):
    result = run(*arguments.split())
    assert (result.status, result.out) == (2, "")
    assert "Error" in result.err


def test_a_mistyped_grammar_gets_a_suggestion(run):
    result = run("fold", "g6.scfg", "-s", "A")
    assert result.status == 1 and "Did you mean g6?" in result.err


def test_sequences_in_the_grammars_place_are_pointed_out(run, write):
    result = run("fold", write("in.fa", ">x\nACGU\n"), "g6")
    assert result.status == 1 and "the grammar comes first" in result.err


def test_hostile_names_stay_text(run, g6, write):
    file = write("in.fa", ">=1+1\nACGU\n>\x1b[2J[red]{{x}}\nAJ\n")
    result = run("score", g6, file)
    assert result.out.splitlines()[1].startswith("'=1+1\t")
    assert "[red]{{x}}" in result.err and "\x1b" not in result.err


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_with_no_compiler_only_build_fails(start, g6, tmp_path, compiler):
    environment = os.environ | {"CC": compiler, "SCFGC_CACHE": str(tmp_path / "cache")}
    process = start("fold", g6, "-s", "GGGGAAAACCCC", env=environment)
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "") and "((((....))))" in out
    process = start("build", g6, "-o", str(tmp_path), env=environment)
    _, err = process.communicate()
    assert process.returncode == 1
    assert "install gcc" in err and err.count("\n") == 1


def test_a_closed_pipe_ends_quietly(start, g6, write):
    process = start("fold", g6, write("in.fa", ">x\nGGGGAAAACCCC\n" * 20_000))
    assert process.stdout.readline() == ">x\n"
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_named(start, g6):
    with open("/dev/full", "w") as full:
        process = start("score", g6, "-s", "ACGU", stdout=full)
    assert process.stderr.read() == "error: cannot write the results: No space left on device.\n"
    assert process.wait() == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_rlimit_is_respected(start, g6):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    process = start("fold", g6, "-s", "ACGU" * 8000, preexec_fn=cap)
    _, err = process.communicate()
    assert process.returncode == 1
    assert "seq1" in err and "MB; the longest sequence that fits" in err and "Traceback" not in err


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_long_work_quietly(start, g6, write, threads):
    file = write("in.fa", ">short\nACGU\n" + f">long\n{'GGCAUACG' * 1000}\n" * 20)
    process = start(
        *("score", g6, file, "--json", "--threads", threads),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert "short" in process.stdout.readline()
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert (process.returncode, out, err) == (130, "", "")


def test_results_come_while_standard_input_is_still_open(start, g6):
    process = start("score", g6, "-", "--json", "--threads", 2, "--input-format", "fasta")
    process.stdin.write(">one\nACGUACGU\n>two\nGGCC\n>three\n")
    process.stdin.flush()
    assert '"one"' in process.stdout.readline()
    assert '"two"' in process.stdout.readline()
    assert '"three"' in process.communicate("AAAA\n")[0]


def test_a_bar_shows_only_on_a_terminal(start, g6):
    piped = start("score", g6, "-")
    ours, theirs = pty.openpty()
    shown = start("score", g6, "-", stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    for process in (piped, shown):
        process.stdin.write(">x\nACGU\n" * 500)
        process.stdin.flush()
        process.stdout.readline()
    screen = b""
    while b"records" not in screen:
        screen += os.read(ours, 4096)
    assert piped.communicate()[1] == ""
    shown.communicate()
    with contextlib.suppress(OSError):
        while more := os.read(ours, 4096):
            screen += more
    os.close(ours)
    assert screen.endswith(b"\r\x1b[K")


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_short_write_is_an_error(start, g6, tmp_path, unbuffered):
    def cap():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    with open(tmp_path / "out", "w") as out:
        process = start("convert", g6, "--to", "pcfg", stdout=out, env=environment, preexec_fn=cap)
    assert process.stderr.read() == "error: cannot write the results: File too large.\n"
    assert process.wait() == 1


@pytest.mark.parametrize("source", [[], ["-s", "GGGGAAAACCCC"]])
def test_samples_are_written_as_they_are_drawn(start, g6, source):
    process = start("sample", g6, *source, "-n", 10**7, "--seed", 1)
    assert process.stdout.readline().startswith(">s")
    process.stdout.close()
    assert (process.stderr.read(), process.wait(timeout=60)) == ("", 0)


def test_streamed_samples_are_those_that_are_held(run, g6):
    few, many = (
        run("sample", g6, "-s", "GGGAAAC", "-s", "GAAAC", "-n", n, "--seed", 1, "--json").json
        for n in (3, 1001)
    )
    assert few == many[:3] + many[1001:1004]


def test_the_help_says_what_the_number_in_brackets_is(run):
    assert "log probability, not a free energy" in " ".join(run("fold", "--help").out.split())


@pytest.mark.parametrize("command", ["fold", "posterior", "sample"])
def test_no_parse_under_a_constraint_says_so(run, g6, write, command):
    path = write("in.fa", ">a\nGGGGAAAACCCC\n|xxxxxxxxxxx\n")
    assert "a: no parse meets the constraint" in run(command, g6, path, "-C").err
    result = run("fold", g6, "-s", "GGGAAACCC", "--constraint", "|xxxxxxxx")
    assert "no parse meets the constraint" in result.err


def test_an_unknown_word_suggests_the_flag_with_the_grammar_s_own_stand_in(run, write):
    grammar = write("g.pcfg", "S -> 'cats' [0.5] | '<unk>' [0.5]")
    assert "give --unknown '<unk>'." in run("parse", grammar, "-s", "dogs").err


def test_a_refusal_for_memory_mentions_the_decoder_that_needs_less(run, g6):
    arguments = "fold", g6, "-s", "ACGU" * 200, "--max-memory", "1MB", "--decode"
    assert "--decode cyk" in run(*arguments, "mea").err
    assert "--decode cyk" not in run(*arguments, "cyk").err
