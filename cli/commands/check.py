"""`scfgc check`."""

import dataclasses
from typing import Annotated

import typer

import scfgc
from scfgc.cli import console, options
from scfgc.infer.engine.budget import amount


def check(
    grammar: options.GrammarName,
    length: Annotated[
        int | None,
        typer.Option(min=0, max=10**8, metavar="N", help="Show the memory for this length."),
    ] = None,
    max_span: options.MaxSpan = None,
    json: options.Json = False,
) -> None:
    """Report a grammar's mistakes, its size, and its time and memory as powers of n."""
    report = scfgc.check(grammar, length=length, max_span=max_span)
    for warning in report.warnings:
        console.warn(warning)
    if json:
        console.write(console.json_line(**dataclasses.asdict(report)))
        return
    rows = _rows(report)
    width = max(map(len, rows)) + 2
    console.write("".join(f"{label:<{width}}{value}\n" for label, value in rows.items()))


def _rows(report: "scfgc.Report") -> dict[str, object]:
    rows: dict[str, object] = {
        "nonterminals": report.nonterminals,
        "rules": report.rules,
        "parameters": report.parameters,
    }
    if report.dimension > 1:
        rows["dimension"] = report.dimension
    if report.intervals > 1:
        rows["length intervals"] = report.intervals
    rows["time"] = _power(report.time_exponent, report.time_rule)
    rows["memory"] = _power(report.memory_exponent, report.memory_rule)
    if report.termination_probability is not None:
        rows["termination probability"] = f"{report.termination_probability:.6g}"
    for algorithm, size in (report.memory or {}).items():
        label = "best parse" if algorithm == "best" else algorithm
        rows[f"{label} at length {report.length}"] = (
            f"{amount(size)} ({size:,} bytes)" if size >= 1000 else amount(size)
        )
    return rows


def _power(exponent: int, rule: str) -> str:
    return f"n^{exponent}" + (f", set by {console.printable(rule)}" if rule else "")
