"""`fold` and `score` take records in batches, and still give each its own result, in order."""

from random import Random

import pytest

import scfgc


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("command", ["fold", "score"])
def test_a_bad_or_huge_record_is_reported_and_the_rest_go_on(run, tmp_path, command, threads):
    grammar = tmp_path / "long.scfg"
    top = "Top -> S\nlimit Top 2..\nS -> L S"
    grammar.write_text(scfgc.read_grammar("g6").text.replace("S -> L S", top))
    random = Random(1)
    sequences = {f"r{n}": "".join(random.choices("ACGUN", k=2 + n % 50)) for n in range(400)}
    sequences |= {"r150": "ACGU" * 220, "r151": "A", "r300": "ACZGU"}
    file = tmp_path / "many.fa"
    file.write_text("".join(f">{name}\n{text}\n" for name, text in sequences.items()))
    done = run(command, grammar, file, "--json", "--max-memory", "2M", "--threads", threads)
    assert done.status == 1
    assert "r150: 880 residues need" in done.err and "r300" in done.err
    assert "r151: no parse" in done.err
    rows = done.json
    assert [row["name"] for row in rows] == [n for n in sequences if n not in ("r150", "r300")]
    parser = scfgc.load(grammar)
    for row in rows:
        sequence = sequences[row["name"]]
        if row["name"] == "r151":
            assert row["log_prob"] is None
        elif command == "score":
            assert row["log_prob"] == parser.log_prob(sequence)
        else:
            assert (row["structure"], row["log_prob"]) == parser.folded(sequence)[::2]
