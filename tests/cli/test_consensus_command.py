import scfgc

ROWS = {"a": "AAGGCACGAAAGUGCCAA", "b": "AAGCCUCGAAAGAGGCAA", "c": "AACGGACG-AAGUCCGAA"}
STRUCTURE = "..(((((....))))).."
LINES = "".join(f"{name}      {row}\n" for name, row in ROWS.items())


def test_every_format_gives_the_same_structure(run, write):
    files = [
        write("x.sto", f"# STOCKHOLM 1.0\n#=GF ID id\n{LINES}#=GC SS_cons <{'.' * 16}>\n//\n"),
        write("y.aln", f"CLUSTAL W multiple sequence alignment\n\n{LINES}"),
        write("z.afa", "".join(f">{name}\n{row}\n" for name, row in ROWS.items())),
    ]
    assert run("consensus", "rna", *files, "--json").json == [
        {"name": name, "sequence": ROWS["a"], "structure": STRUCTURE} for name in ("id", "y", "z")
    ]


def test_the_output_makes_a_family_grammar(run, write):
    output = run("consensus", "rna", write("x.sto", f"# STOCKHOLM 1.0\n{LINES}//\n")).out
    grammar = run("family", write("out.sto", output)).out
    assert scfgc.compile(grammar).fold(ROWS["b"]) == STRUCTURE


def test_a_bad_alignment_is_named_and_the_others_go_on(run, write):
    text = f"# STOCKHOLM 1.0\n#=GF ID bad\nr GA!C\n//\n# STOCKHOLM 1.0\n#=GF ID good\n{LINES}//\n"
    result = run("consensus", "rna", write("x.sto", text), "absent.sto", "--format", "dbn")
    assert (result.status, result.out) == (1, f">good\n{ROWS['a']}\n{STRUCTURE}\n")
    assert "bad: row r" in result.err and "absent.sto" in result.err
