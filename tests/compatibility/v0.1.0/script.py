"""A program written against scfgc 0.1.0. `output.txt` is what it printed there."""

import pickle
import sys
import tempfile
from pathlib import Path

import scfgc

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))
RNA = "GGGGAAAACCCC"


def show(*values):
    print(*(f"{value:.6f}" if isinstance(value, float) else value for value in values))


def built_module():
    import folder

    show(folder.fold(RNA), folder.log_prob(RNA), folder.parse(RNA).tree.symbol)
    show(folder.fold_batch([RNA, ""]), folder.posterior(RNA).pairs[0, 11], len(folder.GRAMMAR))


def stored_grammars():
    for name, sequence in [
        ("stacking", RNA),
        ("lengths", RNA),
        ("knot", "GGCAAGGAGCCAACCU"),
        ("english", "she eats fish"),
    ]:
        path = HERE / f"{name}.scfg"
        parser = scfgc.load(path)
        best = parser.parse(sequence)
        show(name, parser.log_prob(sequence), best.log_prob, best.structure)
        show(parser.grammar.text == path.read_text(), scfgc.check(path).parameters)


def parsers():
    parser = scfgc.load("g6", max_memory=10**9, unknown="N", max_span=50)
    show(parser.log_prob(RNA, structure="((((....))))"), parser.log_prob("GG?CC", threads=2))
    show(parser.fold(RNA, "mea", 2.0), parser.fold(RNA, constraint="x" + "." * 11))
    show(*parser.folded(RNA, decode="centroid"))
    show(*(one.log_prob for one in parser.parses(RNA, k=3)))
    show(*parser.log_prob_batch([RNA, "ACGU"], 2), parser.parse_batch([RNA])[0].pairs)
    posterior = parser.posterior_batch([RNA])[0]
    show(posterior.unpaired[0], posterior.spans("L")[0, 12], posterior.emits("L")[5])
    show(posterior.decode("mea", gamma=1), len(posterior.probable_pairs(0.1)))
    show(*posterior.splits("S -> L S", 0, 12).values())
    show([one.structure for one in parser.sample(2, given=RNA, seed=1)])
    show([one.sequence for one in parser.sample(2, seed=1, length=8)])
    show(parser.parse(RNA).tree.to_dict()["spans"], parser.complexity.time_exponent)
    show(pickle.loads(pickle.dumps(parser)).fold(RNA), parser.memory(100) > 0)
    show(scfgc.Parser(parser.grammar, backend="python").log_prob(RNA))
    motif = scfgc.compile('alphabet rna\nS -> "GAUCCAUG"')
    for hit in motif.scan("ACGU" * 20 + "GAUCCAUG" + "A" * 9, threshold=10, background="uniform"):
        show(hit.start, hit.end, hit.strand, hit.score)


def learning():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "known.dbn")
        path.write_text(f">a\n{RNA}\n((((....))))\n>b\nGCGCAAAGCGCAU\n((((...))))..\n")
        records = list(scfgc.read(path))
        show([(record.name, len(record.pairs)) for record in records])
        trained = scfgc.train("g6", records)
        trained.save(Path(folder, "trained.scfg"))
        show(scfgc.load(Path(folder, "trained.scfg")).log_prob(RNA))
        show(scfgc.evaluate(trained, records).sensitivity)
    show(len(scfgc.convert(HERE / "english.scfg", "pcfg").splitlines()))


def pickles():
    grammar, parser, parse = pickle.loads((HERE / "pickles.txt").read_bytes())
    show(scfgc.load(grammar).fold(RNA), parser.fold(RNA), parse.structure, parse.tree.symbol)
    show(grammar == scfgc.read_grammar("g6"), grammar.text == scfgc.read_grammar("g6").text)


for part in (built_module, stored_grammars, parsers, learning, pickles):
    part()
