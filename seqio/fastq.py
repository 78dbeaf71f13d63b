"""FASTQ. Qualities are checked for length, and then dropped."""

from __future__ import annotations

from collections.abc import Iterator

from scfgc.seqio.source import Line, Result, Source, shown


def read_fastq(source: Source) -> Iterator[Result]:
    """Records may be wrapped. A quality line can begin with `@`, so only its length ends it."""
    lines = source.lines()
    returned: list[Line] = []

    def take() -> Line:
        number, line = returned.pop() if returned else next(lines, (0, ""))
        return number, line.strip()

    lost = True  # above the first record, or within a bad one
    while (header := take())[0]:
        start, title = header[0], header[1][1:]
        if not header[1].startswith("@"):
            if not lost and not header[1].startswith(source.comments):
                yield source.error(start, f"expected a title with '@', not {shown(header[1])}")
                lost = True
            continue
        parts = []
        while (line := take())[0] and line[1][0] not in "@+":
            parts.append(line[1])
        if not line[1].startswith("+"):
            if parts or not lost:
                yield source.bad_record(start, title, "no '+' line follows the sequence")
            returned.append(line)
            lost = True
            continue
        sequence = "".join("".join(parts).split())
        missing = len(sequence)
        qualities = []
        while missing > 0 and (quality := take())[0]:
            qualities.append(quality)
            missing -= len(quality[1])
        lost = missing != 0
        if lost:
            cause = f"the qualities are not as long as the sequence ({len(sequence)})"
            yield source.bad_record(qualities[0][0] if qualities else line[0], title, cause)
            returned += reversed(qualities)
        else:
            yield source.record(start, title, sequence)
