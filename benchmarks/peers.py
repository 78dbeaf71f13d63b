"""Speed beside ViennaRNA and NLTK, and the time that builds and start-up take.

    python -m benchmarks.peers [SECTION ...]

Time start-up from an ordinary install: an editable one starts more slowly.
"""

from __future__ import annotations

import argparse
import inspect
import math
import random
import tempfile
from functools import partial

import scfgc
from benchmarks.command import measured
from benchmarks.timing import best_times, each, machine, print_table, sequences, shared

LONG, SPAN = 30_000, 300


def vienna() -> None:
    """`rna` beside RNAfold"""
    import RNA

    def probabilities(sequence: str, energy: float) -> None:
        compound = RNA.fold_compound(sequence)
        compound.exp_params_rescale(energy)
        compound.pf()

    parser, rows = scfgc.load("rna"), []
    for name in ("short", "ssu"):
        inputs = sequences(name)
        energies = [RNA.fold(one)[1] for one in inputs]
        jobs = {
            "parse": each(parser.parse, inputs),
            "MFE": each(RNA.fold, inputs),
            "posterior": each(lambda one: parser.posterior(one).pairs.shape, inputs),
            "pf": lambda i=inputs, e=energies: list(map(probabilities, i, e)),
        }
        t = best_times(jobs, 2)
        ratios = t["MFE"] / t["parse"], t["pf"] / t["posterior"]
        rows.append([f"`{name}`", *(f"{ratio:.0f}" for ratio in ratios)])
    print_table(["Input", "Best parse, × MFE", "Posterior, × partition function"], rows)


def span() -> None:
    """30,000 random residues under `rna` with --max-span 300, beside RNAfold's MFE"""
    import RNA

    sequence, model = "".join(random.Random(1).choices("ACGU", k=LONG)), RNA.md()
    model.max_bp_span = model.window_size = SPAN

    def fold(decode: str, text: str) -> object:
        options = "--max-span", SPAN, "--decode", decode, "--threads", 1
        return measured("fold", "rna", "-s", text, *options)

    rows = []
    for decode in ("cyk", "mea"):
        fold(decode, sequence[:5000])
        run = fold(decode, sequence)
        rows.append([f"`--decode {decode}`", f"{run.seconds:.1f}", f"{run.megabytes:.0f}"])
    # The windowed form, since the global one allocates tables that are quadratic in the length.
    compound = RNA.fold_compound(sequence, model, RNA.OPTION_WINDOW)
    t = best_times({"c": lambda: compound.mfe_window_cb(lambda *found: None)}, 1)
    print_table(["Folder", "Seconds", "MB"], [*rows, ["ViennaRNA, windowed", f"{t['c']:.1f}", ""]])


def atis() -> None:
    """The ATIS grammar's 98 sentences, beside NLTK's LeftCornerChartParser"""
    import nltk

    path = shared("data", "nltk", "atis.cfg")
    lines = shared("data", "nltk", "atis_sentences.txt").read_text("latin-1").splitlines()
    published = [line.split(" : ") for line in lines if line[:1].isdigit()]
    inputs, parser = [sentence for _, sentence in published], scfgc.load(path)
    right = sum(round(math.exp(parser.log_prob(text))) == int(n) for n, text in published)
    # Newer releases of NLTK give up after a few seconds unless they are told not to.
    limited = "max_time" in inspect.signature(nltk.ChartParser).parameters
    grammar = nltk.CFG.fromstring(path.read_text("latin-1"))
    peer = nltk.parse.LeftCornerChartParser(grammar, **({"max_time": None} if limited else {}))
    known = [text.split() for text in inputs if not parser.encoder.unknown_words(text)]
    jobs = {"ours": each(parser.log_prob, inputs), "nltk": each(peer.chart_parse, known)}
    t = best_times(jobs, 2)
    with tempfile.TemporaryDirectory() as cache:
        cold = measured("score", path, "-s", inputs[0], SCFGC_CACHE=cache).seconds
    print_table(
        ["Right counts", "NLTK, s", "scfgc, s", "× NLTK", "Cold start, s"],
        [
            [
                str(right),
                f"{t['nltk']:.1f}",
                f"{t['ours']:.3f}",
                f"{t['nltk'] / t['ours']:.0f}",
                f"{cold:.0f}",
            ]
        ],
    )


def builds() -> None:
    """Seconds to fold one tRNA with an empty cache and with a warm one, and for `scfgc build`"""
    trna, rows = next(iter(scfgc.read(shared("data", "rfam", "tRNA.sto")))).sequence, []
    for name in ("g6", "rna", "pseudoknot", "trna"):
        with tempfile.TemporaryDirectory() as cache:
            run = partial(measured, SCFGC_CACHE=cache)
            first, *later = (run("fold", name, "-s", trna).seconds for _ in range(5))
            times = first, min(later), run("build", name, "-o", cache).seconds
        rows.append([f"`{name}`", *(f"{seconds:.2g}" for seconds in times)])
    print_table(["Grammar", "First `fold`", "Warm `fold`", "`build`"], rows)


def main() -> None:
    sections = {f.__name__: f for f in (vienna, span, atis, builds)}
    options = argparse.ArgumentParser(description="Time scfgc beside other tools.")
    options.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    chosen = options.parse_args().sections or list(sections)
    if unknown := set(chosen) - set(sections):
        options.error(f"no section is called {min(unknown)}. There are: {', '.join(sections)}.")
    print(machine(), end="\n\n")
    for name in chosen:
        print(sections[name].__doc__, end=":\n\n", flush=True)
        try:
            sections[name]()
        except ModuleNotFoundError as error:
            print(f"Skipped, as {error.name} is not installed.\n")


if __name__ == "__main__":
    main()
