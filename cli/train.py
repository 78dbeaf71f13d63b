"""`scfgc train`."""

import functools
import os
from typing import Annotated, Literal

import typer

import scfgc
from scfgc.cli import console, inputs
from scfgc.cli.eval import Knots
from scfgc.cli.job import Job
from scfgc.dsl.diagnostics import counted

_LARGEST = 1e100


def _count(value: float) -> float:
    if not 0 <= value <= _LARGEST:
        raise typer.BadParameter(f"it must be a number from 0 to {_LARGEST:g}.")
    return value


def _weights(values: list[float] | None) -> list[float] | None:
    if not all(0 < value <= _LARGEST for value in values or ()):
        raise typer.BadParameter(f"it must be above 0, and at most {_LARGEST:g}.")
    return values


def train(
    job: Job,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="The grammar file to write, or -.")
    ],
    method: Annotated[
        Literal["counts", "em"] | None,
        typer.Option(
            case_sensitive=False,
            help="counts needs known structures or trees, and em ignores them.  "
            "[default: use those that there are]",
        ),
    ] = None,
    pseudocount: Annotated[
        float,
        typer.Option(callback=_count, metavar="P", help="Added to each entry that is not 0."),
    ] = 1.0,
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
    iterations: Annotated[
        int, typer.Option(min=1, metavar="N", help="The most passes of EM.")
    ] = 100,
    tolerance: Annotated[
        float,
        typer.Option(
            callback=_count, metavar="T", help="Stop at a gain below T times the log-likelihood."
        ),
    ] = 1e-6,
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
    records, alphabet = job.records(), job.grammar.alphabet
    _check_paths(files, output)
    sources = [inputs.from_files([file], alphabet, job.input_format) for file in files]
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
            on_error=_left_out,
            on_iteration=functools.partial(_passed, progress, trace, json),
            on_progress=progress.advance,
        )
    if output == "-":
        console.write(training.grammar.text)
    else:
        training.grammar.save(output)
    _report(training, json)


def _check_paths(files: list[str], output: str) -> None:
    """Find a mistake in a path now: before the work, and before an earlier result is replaced."""
    for file in files:
        if file != "-" and (not os.path.exists(file) or os.path.isdir(file)):
            raise scfgc.FormatError(f"{file}: there is no such file.")
        if "-" not in (file, output) and os.path.isfile(output) and os.path.samefile(file, output):
            raise typer.BadParameter(f"{output} is training data.", param_hint="--output")
    folder = os.path.dirname(os.path.realpath(output))
    if output == "-" or (os.path.exists(output) and not os.path.isdir(output)):
        return
    if os.path.isdir(output):
        raise scfgc.FormatError(f"cannot write {output}: it is a folder.")
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
        raise scfgc.FormatError(f"cannot write {output}: its folder is missing or read-only.")


def _left_out(error: scfgc.ScfgError) -> None:
    report = console.warn if isinstance(error, scfgc.NoParse) else console.error
    report(str(error))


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
        console.warn("EM had not converged. Raise --iterations, or train the result further.")
    bare = f" ({training.bare_records:,} without a structure)" * (training.bare_records > 0)
    passes = f"{last.iteration:,} pass{'es' * (last.iteration > 1)}"
    restart = f" of restart {last.restart}" * (last.restart > 0)
    left_out = f", and left out {training.skipped_records:,}" * (training.skipped_records > 0)
    console.note(
        f"trained on {counted(training.records, 'record')}{bare} in {passes}{restart}{left_out}."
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
