GRAMMAR = 'alphabet words\nS -> "a" S [0.25] | "b" [0.25] | "c"\n'


def test_each_word_and_the_end_get_their_bits(run, write):
    result = run("surprisal", write("g.scfg", GRAMMAR), "-s", "a c", "--json")
    (line,) = result.json
    assert (line["words"], line["surprisal"], line["end"]) == (["a", "c"], [2, 1], 0)
    assert not result.err


def test_an_impossible_word_is_named_and_the_rest_go_on(run, write):
    sentences = write("s.txt", "a b c a\nb\n")
    result = run("surprisal", write("g.scfg", GRAMMAR), sentences)
    assert result.status == 0
    bits = [line.split("\t")[3] for line in result.out.splitlines()[1:]]
    assert bits == ["2.000000", "2.000000", "inf", ".", ".", "2.000000", "0.000000"]
    assert "no parse can reach word 3, 'c'" in result.err


def test_another_kind_of_grammar_is_refused_once(run, cases):
    result = run("surprisal", cases / "knot.scfg", "-s", "ACGU", "-s", "GGCC")
    assert (result.status, result.out, result.err.count("tuples")) == (1, "", 1)
