"""`scfgc.torch`. These tests are skipped without PyTorch; `make test-torch` installs it."""

import copy
import math

import numpy as np
import pytest

import scfgc
from scfgc import Scores
from tests.oracle.examples import case
from tests.oracle.scores import arrays, mapped, random_scores

torch = pytest.importorskip("torch")

LENGTHS = """
alphabet "ab"
lengths 0..2, 3..
single x
pair p by length
S -> x S | <p S p> | ""
"""
KNOT = """
alphabet "ab"
single x
pair p
S -> A.1 B A.2
B -> x B | ""
A -> (<p A.1, A.2 p>) | ("", "")
"""


@pytest.mark.parametrize(
    ("grammar", "sequence"),
    [(case("g6-weighted"), "GGANCC"), (LENGTHS, "abba"), (KNOT, "abab")],
    ids=["plain", "lengths", "tuples"],
)
def test_gradcheck_passes(grammar, sequence):
    parser = scfgc.compile(grammar) if isinstance(grammar, str) else scfgc.Parser(grammar)
    module, n = scfgc.torch.GrammarModule(parser), len(sequence)
    scores = random_scores(parser.grammar, n, np.random.default_rng(3), forbidden=0)
    inputs = [torch.tensor(a, requires_grad=True) for a in (parser.parameters, *arrays(scores))]

    def log_probs(weights, *tensors):
        each = iter(tensors)
        own = mapped(scores, lambda _: next(each))
        batch = [sequence] * 3, [None, [(0, n - 1), (1, n - 2)], None], [own, own, None]
        return torch.func.functional_call(module, {"log_weights": weights}, batch)

    assert log_probs(*inputs).isfinite().all()
    assert torch.autograd.gradcheck(log_probs, inputs)


def test_values_and_gradients_are_the_parsers():
    parser, sequences = scfgc.load("g6"), ["GGGGAAAACCCC", "GGAAACC"]
    module = scfgc.torch.GrammarModule("g6", threads=2)
    paired = torch.linspace(-1, 1, 12, requires_grad=True)  # float32, as networks give
    log_probs = module(sequences, scores=[Scores(paired=paired, unpaired=np.zeros(12)), None])
    (log_probs * torch.tensor([2.0, -1.0])).sum().backward()
    first = parser.gradient(sequences[0], scores=Scores(paired=paired.detach().numpy()))
    second = parser.gradient(sequences[1])
    assert log_probs.tolist() == pytest.approx([first.log_prob, second.log_prob])
    assert module.log_weights.grad.numpy() == pytest.approx(
        2 * first.parameters - second.parameters
    )
    assert paired.grad.numpy() == pytest.approx(2 * first.scores.paired, rel=1e-6)
    with torch.no_grad():
        assert module(sequences[1:]).tolist() == pytest.approx([second.log_prob])
    assert module([]).shape == (0,)


def test_training_keeps_zero_weights_and_saves_the_others(tmp_path):
    module = scfgc.torch.GrammarModule(scfgc.compile('S -> "a" S [0.5] | "b" [0] | "a" [0.5]'))
    optimiser = torch.optim.Adam(module.parameters(), lr=0.1, weight_decay=0.01)
    for _ in range(3):
        optimiser.zero_grad()
        log_probs = module(["aaa", "ab"])
        assert log_probs[1] == -math.inf
        (-log_probs.sum()).backward()
        optimiser.step()
    module.parser.grammar.save(tmp_path / "trained.scfg")
    saved = scfgc.load(tmp_path / "trained.scfg")
    assert saved.log_prob("aaa") == pytest.approx(3 * (math.log(0.5) + 0.3), abs=1e-3)
    assert copy.deepcopy(module)(["aaa"]).item() == pytest.approx(saved.log_prob("aaa"))


def test_bad_input_names_its_sequence():
    module = scfgc.torch.GrammarModule("g6")
    with pytest.raises(scfgc.SequenceError, match=r"'ACGU': scores.paired\[0\] is nan"):
        module(["ACGU"], scores=[Scores(paired=torch.full((4,), math.nan))])
    with pytest.raises(scfgc.ArgumentError, match="one entry for each sequence"):
        module(["ACGU"], structures="....")
    with pytest.raises(scfgc.ArgumentError, match="not one sequence"):
        module("ACGU")
