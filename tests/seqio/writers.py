"""Records in every format, laid out as its documentation says and not by the code under test.

Each writer takes (name, sequence, structure) records and a random source. It returns the text, and
the records that a reader should find in it.
"""

import csv
import io

from scfgc.seqio.brackets import from_brackets

# Among them are names that could pass for sequences, headings, numbers and marks.
NAMES = ["MYC", "KRAS", "ACTB", "GATA3", "CAT", "TAT", "A", "seq", "id", "name", "17", "1042"]
NAMES += ["tRNA-Phe", "hsa-mir-21", "é1", "x/3-40", "dG=-1"]


def random_records(rng):
    records = []
    for name in rng.sample(NAMES, rng.randint(1, 4)):
        stem, loop, tail = rng.randint(0, 9), rng.randint(8, 70), rng.choice([0, 0, 3, 60])
        structure = "(" * stem + "." * loop + ")" * stem + "." * tail
        sequence = "".join(rng.choices("ACGUNR", [20, 20, 20, 20, 1, 0.3], k=len(structure)))
        records.append((name, sequence, structure))
    if rng.random() < 0.3:
        return [(name, text.lower().replace("u", "t"), marks) for name, text, marks in records]
    return records


def bare(records):
    return [(name, sequence, None) for name, sequence, _ in records]


def counted(records):
    return [(str(number), *rest) for number, (_, *rest) in enumerate(records, 1)]


def wrap(text, width):
    return [text[start : start + width] for start in range(0, len(text), width)]


def lines(parts):
    return "".join(f"{part}\n" for part in parts)


def aligned(records, rng, gap):
    """Rows of one width, with runs of gaps that may fill whole lines."""
    width = max(len(sequence) for _, sequence, _ in records) + rng.choice([0, 5, 130])
    cuts = [rng.choice([0, len(text), rng.randint(0, len(text))]) for _, text, _ in records]
    return [
        (name, text[:cut] + gap * (width - len(text)) + text[cut:])
        for (name, text, _), cut in zip(records, cuts, strict=True)
    ]


def in_tens(sequence):
    """The position of each line of sixty residues, and its blocks of ten."""
    return [(60 * k + 1, " ".join(wrap(line, 10))) for k, line in enumerate(wrap(sequence, 60))]


def partners(structure):
    found = [0] * len(structure)
    for i, j in from_brackets(structure):
        found[i], found[j] = j + 1, i + 1
    return found


def fasta(records, rng):
    width = rng.choice([60, 80, 1000])
    return "".join(f">{n} of yeast\n{lines(wrap(s, width))}" for n, s, _ in records), bare(records)


def numbered_fasta(records, rng):
    body = {n: lines(f"{at:>6} {text}" for at, text in in_tens(s)) for n, s, _ in records}
    return "".join(f">{name}\n{text}" for name, text in body.items()), bare(records)


def aligned_fasta(records, rng):
    rows = aligned(records, rng, rng.choice(".-"))
    return "".join(f">{name}\n{lines(wrap(row, 60))}" for name, row in rows), bare(records)


def fastq(records, rng):
    qualities = ("".join(rng.choices("@+#>I5;", k=len(s))) for _, s, _ in records)
    return lines(f"@{n}\n{s}\n+\n{next(qualities)}" for n, s, _ in records), bare(records)


def dbn(records, rng):
    width = rng.choice([50, 1000])
    parts = (lines([f">{n}", *wrap(s, width), *wrap(marks, width)]) for n, s, marks in records)
    return "".join(parts), records


def rnafold(records, rng):
    more = rng.choice(
        [
            "",
            " free energy of ensemble = -5.60 kcal/mol\n"
            " frequency of mfe structure in ensemble 0.7; \n",
            "{1} [ -5.60]\n{0} {{ -5.40 d=0.41}}\n{0} {{ -5.40 MEA=11.20}}\n"
            " frequency of mfe structure in ensemble 0.7; ensemble diversity 0.75  \n",
        ]
    )
    titled = rng.random() < 0.7
    parts = (
        f">{n}\n" * titled + f"{s}\n{m} ( -5.40)\n" + more.format(m, m.replace("(.", "{,"))
        for n, s, m in records
    )
    return "".join(parts), records if titled else counted(records)


def blocks(rows, width, below):
    cut = [wrap(row, width) for _, row in rows]
    return "".join(
        lines(f"{name:<14}{part}" for (name, _), part in zip(rows, parts, strict=True)) + below
        for parts in zip(*cut, strict=True)
    )


def stockholm(records, rng):
    rows = aligned(records, rng, rng.choice(".-"))
    return f"# STOCKHOLM 1.0\n\n{blocks(rows, rng.choice([50, 1000]), chr(10))}//\n", bare(records)


def clustal(records, rng):
    header = rng.choice(["CLUSTAL W (1.83)", "CLUSTAL O(1.2.4)", "MUSCLE (3.8)", "Kalign (2.0)"])
    body = blocks(aligned(records, rng, "-"), 60, " " * 14 + rng.choice(["** :. *", ""]) + "\n\n")
    return f"{header} multiple sequence alignment\n\n\n{body}", bare(records)


def phylip(records, rng):
    rows = aligned(records, rng, "-")
    cut = [
        [f"{name:<11}{text}" if at == 1 else text for at, text in in_tens(row)]
        for name, row in rows
    ]
    groups = zip(*cut, strict=True) if rng.random() < 0.5 else cut
    return f" {len(rows)} {len(rows[0][1])}\n" + "\n".join(map(lines, groups)), bare(records)


def genbank(records, rng):
    parts = (
        f"LOCUS       {n:<16} {len(s):>11} bp    RNA     linear   BCT 01-JAN-2020\n"
        "DEFINITION  A gene, in\n            ORIGIN of replication.\n"
        "FEATURES             Location/Qualifiers\n"
        '     CDS             1..9\n                     /note="acgtacgtacgtacgtacgt"\n'
        f"ORIGIN      \n{lines(f'{at:>9} {text}' for at, text in in_tens(s))}//\n"
        for n, s, _ in records
    )
    return "".join(parts), bare(records)


def embl(records, rng):
    parts = (
        f"ID   {n}; SV 1; linear; mRNA; STD; PLN; {len(s)} BP.\nXX\nDE   A gene\nXX\n"
        f"SQ   Sequence {len(s)} BP;\n"
        + lines(f"     {text:<66}{min(at + 59, len(s)):>9}" for at, text in in_tens(s))
        + "//\n"
        for n, s, _ in records
    )
    return "".join(parts), bare(records)


def seq(records, rng):
    parts = (f"; A comment\n;\n{n}\n{lines(wrap(s + '1', 40))}" for n, s, _ in records)
    return "".join(parts), bare(records)


def ct(records, rng):
    parts = (
        f"{len(s):>5}  ENERGY = -1.2  {n}\n"
        + lines(
            f"{i:>5} {s[i - 1]} {i - 1:>5} {i + 1:>5} {j:>5} {i:>5}"
            for i, j in enumerate(partners(m), 1)
        )
        for n, s, m in records
    )
    return "".join(parts), records


def bpseq(records, rng):
    parts = (
        f"Filename: {n}\n" + lines(f"{i} {s[i - 1]} {j}" for i, j in enumerate(partners(m), 1))
        for n, s, m in records
    )
    return "".join(parts), records


def st(records, rng):
    parts = (f"#Name: {n}\n#Length: {len(s)}\n{s}\n{m}\n{'E' * len(s)}\n" for n, s, m in records)
    return "".join(parts), records


def numbered(records, rng):
    rows = (f"{at:>9} {text}" for _, s, _ in records for at, text in in_tens(s))
    return lines(rows), counted(bare(records))


def one_a_line(records, rng):
    return lines(sequence for _, sequence, _ in records), counted(bare(records))


def table(records, rng):
    separator, header = rng.choice(",;\t "), rng.random() < 0.6
    columns = {rng.choice(["name", "ID", "Gene"]): [name for name, _, _ in records]}
    if not header and any(name.isdigit() for name, _, _ in records):
        return table(records, rng)  # a column of numbers need not be names
    columns[rng.choice(["sequence", "Seq", "RNA sequence"][: 2 + (separator != " ")])] = [
        sequence for _, sequence, _ in records
    ]
    if structured := rng.random() < 0.5:
        columns["structure"] = [marks for _, _, marks in records]
    if rng.random() < 0.5:
        columns["score"] = [rng.choice(["0.25", "-3,5", "1e-3"]) for _ in records]
    if header and rng.random() < 0.5:
        columns["note"] = [
            rng.choice(['a "good" one; or not,', "two\nlines", "NA"]) for _ in records
        ]
    order = rng.sample(list(columns), len(columns))
    rows = [order] * header + list(zip(*(columns[heading] for heading in order), strict=True))
    if separator != " " and rng.random() < 0.3:
        rows.insert(rng.randint(0, len(rows)), [""] * len(order))
    if header and rng.random() < 0.3:
        rows.insert(0, ["Table 2. Hairpins"] + [""] * rng.choice([0, len(order) - 1]))
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting).writerows(rows)
    return text.getvalue(), records if structured else bare(records)


WRITERS = [
    *(fasta, numbered_fasta, aligned_fasta, fastq, dbn, rnafold, stockholm, clustal, phylip),
    *(genbank, embl, seq, ct, bpseq, st, numbered, one_a_line, table),
]
