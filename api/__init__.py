"""A compiler for stochastic grammars.

>>> import scfgc
>>> scfgc.load("g6").fold("GGGGAAAACCCC")
'((((....))))'

Each name is imported when it is first used, which keeps start-up quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from scfgc._building import build as build
    from scfgc._checking import Report as Report
    from scfgc._checking import check as check
    from scfgc._loading import compile as compile
    from scfgc._loading import convert as convert
    from scfgc._loading import load as load
    from scfgc._loading import read_grammar as read_grammar
    from scfgc._plotting import Picture as Picture
    from scfgc._plotting import plot as plot
    from scfgc._scanning import scan as scan
    from scfgc.dsl.grammar import Grammar as Grammar
    from scfgc.errors import ArgumentError as ArgumentError
    from scfgc.errors import BuildError as BuildError
    from scfgc.errors import FormatError as FormatError
    from scfgc.errors import GrammarError as GrammarError
    from scfgc.errors import NoParse as NoParse
    from scfgc.errors import ScfgError as ScfgError
    from scfgc.errors import SequenceError as SequenceError
    from scfgc.errors import TooLarge as TooLarge
    from scfgc.infer.consensus.fold import Consensus as Consensus
    from scfgc.infer.consensus.fold import consensus as consensus
    from scfgc.infer.gradient import Gradient as Gradient
    from scfgc.infer.parallel import Executor as Executor
    from scfgc.infer.parser import Parser as Parser
    from scfgc.infer.posterior import Posterior as Posterior
    from scfgc.infer.results import Folded as Folded
    from scfgc.infer.results import Parse as Parse
    from scfgc.infer.results import Tree as Tree
    from scfgc.infer.scan.background import Background as Background
    from scfgc.infer.scan.local import Local as Local
    from scfgc.infer.scan.search import Hit as Hit
    from scfgc.infer.scores import Scores as Scores
    from scfgc.learn.accuracy import Accuracy as Accuracy
    from scfgc.learn.accuracy import TreeAccuracy as TreeAccuracy
    from scfgc.learn.evaluate import evaluate as evaluate
    from scfgc.learn.family.align import align as align
    from scfgc.learn.family.build import families as families
    from scfgc.learn.family.build import family as family
    from scfgc.learn.refine.search import Expansion as Expansion
    from scfgc.learn.refine.search import Step as Step
    from scfgc.learn.refine.search import refine as refine
    from scfgc.learn.train.fit import Iteration as Iteration
    from scfgc.learn.train.fit import Training as Training
    from scfgc.learn.train.fit import fit as fit
    from scfgc.learn.train.fit import train as train
    from scfgc.learn.treebank.compare import compare_trees as compare_trees
    from scfgc.learn.treebank.induce import induce as induce
    from scfgc.seqio.alignments import read_alignment as read_alignment
    from scfgc.seqio.alignments import read_alignments as read_alignments
    from scfgc.seqio.reactivity import Reactivities as Reactivities
    from scfgc.seqio.reactivity import read_reactivity as read_reactivity
    from scfgc.seqio.read import read as read
    from scfgc.seqio.records import Record as Record
    from scfgc.seqio.save import write as write

# Each public name, and the module that defines it.
_EXPORTS = {
    "Accuracy": "learn.accuracy",
    "ArgumentError": "errors",
    "Background": "infer.scan.background",
    "BuildError": "errors",
    "Consensus": "infer.consensus.fold",
    "Executor": "infer.parallel",
    "Expansion": "learn.refine.search",
    "Folded": "infer.results",
    "FormatError": "errors",
    "Gradient": "infer.gradient",
    "Grammar": "dsl.grammar",
    "GrammarError": "errors",
    "Hit": "infer.scan.search",
    "Iteration": "learn.train.fit",
    "Local": "infer.scan.local",
    "NoParse": "errors",
    "Parse": "infer.results",
    "Parser": "infer.parser",
    "Picture": "_plotting",
    "Reactivities": "seqio.reactivity",
    "Posterior": "infer.posterior",
    "Record": "seqio.records",
    "Report": "_checking",
    "ScfgError": "errors",
    "Scores": "infer.scores",
    "SequenceError": "errors",
    "Step": "learn.refine.search",
    "TooLarge": "errors",
    "Training": "learn.train.fit",
    "Tree": "infer.results",
    "align": "learn.family.align",
    "TreeAccuracy": "learn.accuracy",
    "build": "_building",
    "check": "_checking",
    "compare_trees": "learn.treebank.compare",
    "compile": "_loading",
    "consensus": "infer.consensus.fold",
    "convert": "_loading",
    "evaluate": "learn.evaluate",
    "families": "learn.family.build",
    "family": "learn.family.build",
    "fit": "learn.train.fit",
    "induce": "learn.treebank.induce",
    "load": "_loading",
    "plot": "_plotting",
    "read": "seqio.read",
    "read_alignment": "seqio.alignments",
    "read_alignments": "seqio.alignments",
    "read_grammar": "_loading",
    "read_reactivity": "seqio.reactivity",
    "refine": "learn.refine.search",
    "scan": "_scanning",
    "train": "learn.train.fit",
    "write": "seqio.save",
}

if not TYPE_CHECKING:
    __all__ = sorted(_EXPORTS)

    def __getattr__(name: str) -> Any:
        if name == "torch":
            return importlib.import_module("scfgc.torch")
        if name not in _EXPORTS:
            raise AttributeError(f"module 'scfgc' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"scfgc.{_EXPORTS[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_EXPORTS})
