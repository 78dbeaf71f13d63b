"""`scfgc refine`."""

import dataclasses
import functools
from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console
from scfgc.cli.commands.eval import Knots
from scfgc.cli.job import Job
from scfgc.cli.outputs import write_grammar
from scfgc.cli.scoring import ScoringOptions
from scfgc.cli.training import (
    NOT_CONVERGED,
    Iterations,
    Method,
    Output,
    Pseudocount,
    Tolerance,
    check_paths,
    left_out,
)
from scfgc.dsl.diagnostics import counted


def _share(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1:
        raise typer.BadParameter("it must be a number between 0 and 1.")
    return value


def refine(
    job: Job,
    scoring: ScoringOptions,
    output: Output,
    steps: Annotated[
        int, typer.Option(min=0, metavar="N", help="The most expansions; 0 only trains.")
    ] = 10,
    heuristic: Annotated[
        Literal["chi2", "kl", "random"],
        typer.Option(case_sensitive=False, help="How to choose what is expanded."),
    ] = "chi2",
    local: Annotated[
        bool, typer.Option("--local", help="Train on each sequence's best subsequence.")
    ] = False,
    held_out: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Keep the grammar that does best on these records."),
    ] = None,
    held_out_share: Annotated[
        float | None,
        typer.Option(callback=_share, metavar="F", help="Or on this share of the input."),
    ] = None,
    patience: Annotated[
        int, typer.Option(min=1, metavar="N", help="Stop after N steps with no held-out gain.")
    ] = 3,
    method: Method = None,
    knots: Knots = "include",
    pseudocount: Pseudocount = 1.0,
    iterations: Iterations = 100,
    tolerance: Tolerance = 1e-6,
    seed: Annotated[
        int, typer.Option(metavar="S", help="The seed of random choices and the held-out share.")
    ] = 0,
    json: Annotated[bool, typer.Option("--json", help="Print the steps as JSON Lines.")] = False,
) -> None:
    """Learn structure: copy the nonterminals and tables that do more than one job."""
    for name, value in () if local else vars(scoring).items():
        if value != getattr(ScoringOptions, name):
            raise typer.BadParameter("it needs --local.", param_hint=f"--{name.replace('_', '-')}")
    if held_out and held_out_share:
        raise typer.BadParameter("choose either it or --held-out.", param_hint="--held-out-share")
    if local and method == "counts":
        raise typer.BadParameter("--local trains on bare subsequences.", param_hint="--method")
    if output == "-" and json:
        raise typer.BadParameter("--json needs standard output.", param_hint="--output")
    records = job.records()
    check_paths(job.grammar, [*(job.files or ()), *(held_out or ())], output)
    unseen = job.reader.records(held_out or ())
    taken: list[scfgc.Step] = []
    with job.executor() as executor, console.Progress("steps", steps + 1) as progress:
        grammar = scfgc.refine(
            job.grammar,
            records,
            steps=steps,
            heuristic=heuristic,
            local=local,
            **vars(scoring.scoring(job)),
            held_out=unseen if held_out else held_out_share,
            patience=patience,
            method=method,
            knots=knots,
            pseudocount=pseudocount,
            iterations=iterations,
            tolerance=tolerance,
            seed=seed,
            threads=job.threads,
            executor=executor,
            unknown=job.unknown,
            max_memory=job.max_memory,
            on_step=functools.partial(_log, taken, progress, heuristic, json),
            on_error=left_out,
            on_warning=console.warn,
        )
    write_grammar(grammar, output)
    kept = next(step for step in taken if step.grammar is grammar)
    if not kept.converged:
        console.warn(NOT_CONVERGED)
    if kept.held_out is not None:
        console.note(f"kept {counted(kept.number, 'expansion')}, for the best held-out value.")


def _log(
    taken: "list[scfgc.Step]",
    progress: console.Progress,
    heuristic: str,
    json: bool,
    step: "scfgc.Step",
) -> None:
    taken.append(step)
    progress.advance()
    if json:
        names = (field.name for field in dataclasses.fields(scfgc.Expansion))
        expansion = {name: getattr(step.expansion, name, None) for name in names}
        values = {"log_likelihood": step.log_likelihood, "held_out": step.held_out}
        console.write(console.json_line(step=step.number, **expansion, **values))
    else:
        console.note(_sentence(step, heuristic))


def _sentence(step: "scfgc.Step", heuristic: str) -> str:
    action, done = "trained", step.expansion
    if done is not None:
        which = f" ({done.occurrence} of {done.occurrences})" * (done.occurrences > 1)
        score = f"{'at random, chi2' if heuristic == 'random' else heuristic} {done.score:.2f}"
        action = f"expanded {done.symbol}{which} in {done.rule} as {done.name}, {score}"
    held_out = "" if step.held_out is None else f", held out {step.held_out:.2f}"
    return f"step {step.number}: {action}; log-likelihood {step.log_likelihood:.2f}{held_out}"
