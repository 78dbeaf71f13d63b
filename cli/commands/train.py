"""`scfgc train`."""

import functools
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console
from scfgc.cli.commands.eval import Knots
from scfgc.cli.job import Job
from scfgc.cli.outputs import write_grammar
from scfgc.cli.training import (
    LARGEST,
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


def _weights(values: list[float] | None) -> list[float] | None:
    if not all(0 < value <= LARGEST for value in values or ()):
        raise typer.BadParameter(f"it must be above 0, and at most {LARGEST:g}.")
    return values


def train(
    job: Job,
    output: Output,
    method: Method = None,
    pseudocount: Pseudocount = 1.0,
    smooth: Annotated[
        bool,
        typer.Option("--smooth", help="Borrow from neighbouring intervals, rows and run lengths."),
    ] = False,
    learn_splits: Annotated[
        bool,
        typer.Option("--learn-splits", help="Under 'lengths', learn how rules divide a length."),
    ] = False,
    weight: Annotated[
        list[float] | None,
        typer.Option(
            callback=_weights, metavar="W", help="How much a FILE counts; repeat it for each."
        ),
    ] = None,
    knots: Knots = "include",
    iterations: Iterations = 100,
    tolerance: Tolerance = 1e-6,
    restarts: Annotated[
        int, typer.Option(min=0, metavar="N", help="Also run EM from N random points.")
    ] = 0,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the restarts.")] = 0,
    trace: Annotated[
        bool, typer.Option("--trace", help="Print the log-likelihood of each pass.")
    ] = False,
    json: Annotated[
        bool, typer.Option("--json", help="Print the report, and any trace, as JSON Lines.")
    ] = False,
) -> None:
    """Estimate a grammar's weights from structures, bracketed trees or bare sequences."""
    files = job.files or []
    if weight and (len(weight) != len(files) or job.sequences):
        given = f"there are {len(weight)} for {counted(len(files), 'file')}"
        raise typer.BadParameter(
            f"give one for each FILE, and no -s: {given}.", param_hint="--weight"
        )
    if output == "-" and (trace or json):
        raise typer.BadParameter("--trace and --json need standard output.", param_hint="--output")
    records = job.records()
    check_paths(job.grammar, files, output)
    sources = [job.reader.records([file]) for file in files]
    with job.executor() as executor, console.Progress("records, pass 1") as progress:
        training = scfgc.fit(
            job.grammar,
            sources if weight else records,
            method=method,
            pseudocount=pseudocount,
            smooth=smooth,
            learn_splits=learn_splits,
            weights=weight or None,
            knots=knots,
            iterations=iterations,
            tolerance=tolerance,
            restarts=restarts,
            seed=seed,
            threads=job.threads,
            executor=executor,
            unknown=job.unknown,
            max_memory=job.max_memory,
            on_error=left_out,
            on_iteration=functools.partial(_passed, progress, trace, json),
            on_progress=progress.advance,
        )
    write_grammar(training.grammar, output)
    _report(training, json)


def _passed(progress: console.Progress, trace: bool, json: bool, step: "scfgc.Iteration") -> None:
    progress.done = 0
    progress.unit = f"records, after pass {step.iteration} at {step.log_likelihood:,.1f}"
    if trace and json:
        console.write(console.json_line(**step._asdict()))
    elif trace:
        header = "\t".join(step._fields) + "\n" if step[:2] == (0, 1) else ""
        console.write(header + "{}\t{}\t{:.6f}\t{:.6f}\n".format(*step))


def _report(training: "scfgc.Training", json: bool) -> None:
    last = training.trace[-1]
    if training.opened_pairs:
        console.warn(training.opened)
    if not training.converged:
        console.warn(NOT_CONVERGED)
    bare = f" ({training.bare_records:,} without a structure)" * (training.bare_records > 0)
    passes = f"{last.iteration:,} pass{'es' * (last.iteration > 1)}"
    restart = f" of restart {last.restart}" * (last.restart > 0)
    skipped = f", and left out {training.skipped_records:,}" * (training.skipped_records > 0)
    console.note(
        f"trained on {counted(training.records, 'record')}{bare} in {passes}{restart}{skipped}."
    )
    if json:
        console.write(
            console.json_line(
                records=training.records,
                bare_records=training.bare_records,
                skipped_records=training.skipped_records,
                opened_records=training.opened_records,
                opened_pairs=training.opened_pairs,
                iterations=last.iteration,
                converged=training.converged,
            )
        )
