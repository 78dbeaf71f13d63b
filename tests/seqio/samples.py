"""The same two records in each format, written out without the code under test."""

RECORDS = [("é1", "GGACAUCCUG", "((([[)))]]"), ("two", "GAAAC", "(...)")]
BARE = [(name, sequence, None) for name, sequence, _ in RECORDS]

_ROWS = [
    list(zip("GGACAUCCUG", [8, 7, 6, 10, 9, 3, 2, 1, 5, 4], strict=True)),
    list(zip("GAAAC", [5, 0, 0, 0, 1], strict=True)),
]


def _table(titles, row):
    return "".join(
        f"{title}\n" + "".join(row(i, *cells) + "\n" for i, cells in enumerate(rows, 1))
        for title, rows in zip(titles, _ROWS, strict=True)
    )


SAMPLES = {
    "fasta": (">é1 first\nGGACA\nUCCUG\n>two\nGAAAC\n", BARE),
    "fastq": ("@é1 first\nGGACA\nUCCUG\n+\nIII\n@III+II\n@two\nGAAAC\n+two\n@IIII\n", BARE),
    "dbn": (">é1\nGGACAUCCUG\n((([[)))]] ( -1.20)\n>two\nGAAAC\n(...)\n", RECORDS),
    "stockholm": (
        "# STOCKHOLM 1.0\n\né1 GGACA\ntwo G-AAA\n#=GC SS_cons <<<AA\n\n"
        "é1 UCCUG\ntwo ..C--\n#=GC SS_cons >>>aa\n//\n",
        RECORDS,
    ),
    "ct": (
        _table(
            ["10 ENERGY = -1.2 é1", "5 dG = 0.3 [initially 0.1] two"],
            lambda i, base, j: f"{i}\t{base}\t{i - 1}\t{i + 1}\t{j}\t{i}",
        ),
        RECORDS,
    ),
    "bpseq": (_table(["Filename: é1", "#Name: two"], lambda i, b, j: f"{i} {b} {j}"), RECORDS),
    "st": (
        "#Name: é1\n#Length: 10\n#PageNumber: 2\nGGACAUCCUG\n((([[)))]]\nSSSHHSSSEE\nNNNKKNNNKK\n"
        'S1 1..3 "GGA" 6..8 "UCC"\n#Name: two\n#Length: 5\nGAAAC\n(...)\nSHHHS\nNNNNN\n',
        RECORDS,
    ),
    "lines": ("GGACAUCCUG\nGAAAC\n", [("1", "GGACAUCCUG", None), ("2", "GAAAC", None)]),
    "trees": (
        "( (S (NP le café)\n   (VP ouvre)) )\n(S (NP it) (VP runs))\n",
        [("1", "le café ouvre", None), ("2", "it runs", None)],
    ),
}
