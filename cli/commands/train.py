"""`scfgc train`."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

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


@dataclass(frozen=True)
class ConditionalOptions:
    """Each is None unless it was given."""

    l2: Annotated[
        float | None,
        typer.Option(
            "--l2", metavar="L", help="Conditional: the pull to the starting weights.  [default: 1]"
        ),
    ] = None
    learning_rate: Annotated[
        float | None,
        typer.Option(metavar="R", help="Conditional: the size of Adam's steps.  [default: 0.03]"),
    ] = None
    batch_size: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Conditional: records in a step.  [default: 32]"),
    ] = None
    held_out: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Conditional: keep the weights that do best on these."),
    ] = None
    held_out_share: Annotated[
        float | None,
        typer.Option(
            metavar="F", help="Or on this share of the input.  [default: 0.1, from 50 records]"
        ),
    ] = None
    patience: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Conditional: stop after N passes with no gain.  [default: 3]"
        ),
    ] = None

    def keywords(self, job: Job, method: str | None) -> dict[str, Any]:
        """Those that were given, as `fit` takes them."""
        given = {name: value for name, value in vars(self).items() if value not in (None, [])}
        if given and method != "conditional":
            raise _wrong(next(iter(given)), "it needs --method conditional.")
        if not 0 <= given.get("l2", 0) <= LARGEST:
            raise _wrong("l2", f"it must be a number from 0 to {LARGEST:g}.")
        if not 0 < given.get("learning_rate", 1) < math.inf:
            raise _wrong("learning_rate", "it must be a positive number.")
        if not 0 <= given.get("held_out_share", 0) < 1:
            raise _wrong("held_out_share", "it must be from 0 to below 1.")
        if self.held_out and "held_out_share" in given:
            raise _wrong("held_out_share", "choose either it or --held-out.")
        if self.held_out:
            given["held_out"] = job.reader.records(self.held_out)
        elif "held_out_share" in given:
            given["held_out"] = given.pop("held_out_share")
        return given


def _wrong(option: str, why: str) -> typer.BadParameter:
    return typer.BadParameter(why, param_hint="--" + option.replace("_", "-"))


def train(
    job: Job,
    conditional: ConditionalOptions,
    output: Output,
    method: Annotated[
        Literal["counts", "em", "conditional"] | None,
        typer.Option(
            case_sensitive=False,
            help="counts needs known structures or trees, em ignores them, and conditional makes "
            "them likeliest given the sequences.  [default: count those that there are]",
        ),
    ] = None,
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
    seed: Annotated[int, typer.Option(metavar="S", help="Of restarts or minibatches.")] = 0,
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
    if method == "conditional" and (smooth or learn_splits or restarts):
        raise _wrong("method", "conditional has no --smooth, --learn-splits or --restarts.")
    keywords = conditional.keywords(job, method)
    records = job.records()
    check_paths(job.grammar, [*files, *(conditional.held_out or ())], output)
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
            **keywords,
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
    conditional = training.kept_iteration is not None
    if training.kept_iteration == 0:
        console.warn("no pass did better on the held-out records, so the weights are the start's.")
    elif not training.converged:
        console.warn("it was still gaining. Raise --iterations." if conditional else NOT_CONVERGED)
    bare = f" ({training.bare_records:,} without a structure)" * (training.bare_records > 0)
    passes = f"{last.iteration:,} pass{'es' * (last.iteration > 1)}"
    restart = f" of restart {last.restart}" * (last.restart > 0)
    skipped = f", and left out {training.skipped_records:,}" * (training.skipped_records > 0)
    console.note(
        f"trained on {counted(training.records, 'record')}{bare} in {passes}{restart}{skipped}."
    )
    if training.held_out_records and training.kept_iteration:
        held_out = counted(training.held_out_records, "held-out record")
        console.note(f"kept pass {training.kept_iteration}, which did best on {held_out}.")
    if json:
        more = "held_out_records", "kept_iteration"
        console.write(
            console.json_line(
                records=training.records,
                bare_records=training.bare_records,
                skipped_records=training.skipped_records,
                opened_records=training.opened_records,
                opened_pairs=training.opened_pairs,
                iterations=last.iteration,
                converged=training.converged,
                **{key: getattr(training, key) for key in more if conditional},
            )
        )
