"""Any grammar as a differentiable layer of PyTorch."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from scfgc.errors import ArgumentError, SequenceError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.constraints import Structure, pairs_of
from scfgc.infer.each import naming, one_each
from scfgc.infer.gradient import Gradient, gradient_of
from scfgc.infer.input import make_input
from scfgc.infer.parallel import ordered_map
from scfgc.infer.parser import Parser
from scfgc.infer.scores import Scores

try:
    import torch
except ModuleNotFoundError as error:
    if error.name != "torch":
        raise
    raise ModuleNotFoundError(
        "scfgc.torch needs PyTorch: pip install 'scfgc[torch]'", name="torch"
    ) from None

__all__ = ["GrammarModule"]

_Item = tuple[object, Structure | None, Scores | None]


class GrammarModule(torch.nn.Module):  # type: ignore[misc]
    """A grammar whose log weights are the parameter `log_weights`, in float64.

    `grammar` is a bundled name, a path, a `Grammar`, or a `Parser`, whose options are kept. Weights
    of zero stay zero. A batch is parsed on `threads` threads of the CPU; None uses every core.
    """

    def __init__(self, grammar: GrammarLike, *, threads: int | None = 1) -> None:
        super().__init__()
        self._parser = grammar if isinstance(grammar, Parser) else Parser(resolve(grammar))
        self.threads = threads
        self.log_weights = torch.nn.Parameter(torch.from_numpy(self._parser.parameters))
        self.register_buffer("allowed", self.log_weights.detach().isfinite())

    @property
    def parser(self) -> Parser:
        """A parser with the current weights. Its `grammar` saves them."""
        # Weight decay turns -inf into NaN, so those entries are not read.
        logs = np.where(self.allowed.cpu().numpy(), _to_numpy(self.log_weights), -np.inf)
        if not np.array_equal(logs, self._parser.parameters):
            self._parser = self._parser.with_parameters(logs)
        return self._parser

    def forward(
        self,
        sequences: Iterable[object],
        structures: Iterable[Structure | None] | None = None,
        scores: Iterable[Scores | None] | None = None,
    ) -> Any:
        """The `log_prob` of each sequence, given its entry of `structures` and of `scores`.

        Scores may hold tensors. A sequence with no parse gets -inf, and no gradient.
        """
        if isinstance(sequences, str | bytes):
            raise ArgumentError("a batch is a list of sequences, not one sequence")
        sequences = list(sequences)
        known, given = (
            [None] * len(sequences) if each is None else one_each(name, each, len(sequences))
            for name, each in (("structures", structures), ("scores", scores))
        )
        plain = [_mapped(each, _to_numpy) for each in given]
        items = list(zip(sequences, known, plain, strict=True))
        tensors = [self.log_weights, *(a for each in given for a in _arrays(each) if _is_tensor(a))]
        parser = self.parser
        if not (torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)):
            return self.log_weights.new_tensor(self._map(_log_prob, parser, items))
        return _LogProbs.apply(self._map(_gradient, parser, items), given, *tensors)

    def _map(
        self, function: Callable[[Parser, _Item], Any], parser: Parser, items: list[_Item]
    ) -> list[Any]:
        def named(item: _Item) -> Any:
            try:
                return function(parser, item)
            except SequenceError as error:
                raise naming(item[0], error) from None

        return list(ordered_map(named, items, threads=self.threads, batch=1))


class _LogProbs(torch.autograd.Function):  # type: ignore[misc]
    """Hands log probabilities, whose gradients are already known, to autograd."""

    @staticmethod
    def forward(
        context: Any, gradients: list[Gradient], given: list[Any], weights: Any, *tensors: Any
    ) -> Any:
        by_weights = np.reshape([each.parameters for each in gradients], (-1, len(weights)))
        context.by_weights = weights.new_tensor(by_weights)
        context.by_scores = [
            (index, array.new_tensor(derivative))
            for index, (scores, gradient) in enumerate(zip(given, gradients, strict=True))
            for array, derivative in zip(_arrays(scores), _arrays(gradient.scores), strict=True)
            if _is_tensor(array)
        ]
        return weights.new_tensor([each.log_prob for each in gradients])

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, incoming: Any) -> tuple[Any, ...]:
        by_scores = (incoming[index].to(each) * each for index, each in context.by_scores)
        return None, None, incoming @ context.by_weights, *by_scores


def _log_prob(parser: Parser, item: _Item) -> float:
    return parser.log_prob(item[0], structure=item[1], scores=item[2])


def _gradient(parser: Parser, item: _Item) -> Gradient:
    sequence, structure, scores = item
    input = make_input(parser.encoder, sequence, None, scores)
    pairs = None if structure is None else pairs_of(structure, len(input.codes))
    return gradient_of(parser.engine, input, pairs)


def _is_tensor(array: Any) -> bool:
    return isinstance(array, torch.Tensor)


def _to_numpy(array: Any) -> Any:
    if not _is_tensor(array):
        return array
    array = array.detach().cpu()
    return (array.double() if array.is_floating_point() else array).numpy()


def _arrays(scores: Any) -> Iterator[Any]:
    """Each array of some scores, in the order in which their gradient has them."""
    for field in fields(scores) if isinstance(scores, Scores) else ():
        given = getattr(scores, field.name)
        if given is not None:
            yield from given.values() if isinstance(given, Mapping) else [given]


def _mapped(scores: Any, function: Callable[[Any], Any]) -> Any:
    """The scores with `function` of each array. What is not `Scores` is left to be refused."""
    if not isinstance(scores, Scores):
        return scores
    changes: dict[str, Any] = {
        name: {key: function(array) for key, array in given.items()}
        if isinstance(given, Mapping)
        else function(given)
        for name, given in vars(scores).items()
    }
    return replace(scores, **changes)
