"""FASTQ. Qualities are checked for length, and then dropped."""

from __future__ import annotations

from collections.abc import Iterator

from scfgc.seqio.source import PLAIN, Line, Result, Source, shown


def read_fastq(source: Source) -> Iterator[Result]:
    """Records may be wrapped. A quality line can begin with `@`, so only its length ends it."""
    paragraphs = source.paragraphs()
    ready: list[str] = []  # the lines at hand, last first
    after = 0  # the number of the line that follows them
    returned: list[Line] = []

    def take() -> Line:
        nonlocal after
        while not returned:
            if not ready:
                first, text = next(paragraphs, (0, ""))
                if not first:
                    return 0, ""
                ready.extend(reversed(text.split("\n")))
                after = first + len(ready)
            if line := ready.pop().strip():
                return after - len(ready) - 1, line
        return returned.pop()

    lost = True  # above the first record, or within a bad one
    while True:
        # Nearly every record is four lines, which need no search.
        while len(ready) >= 4 and not returned:
            quality, plus, sequence, title = ready[-4:]
            if title[:1] != "@" or plus[:1] != "+" or sequence.strip(PLAIN):
                break
            if not 0 < len(sequence) == len(quality.strip()):
                break
            yield source.plain(after - len(ready), title[1:], sequence)
            del ready[-4:]
            lost = False
        if not (header := take())[0]:
            return
        start, title = header[0], header[1][1:]
        if not header[1].startswith("@"):
            if not lost and not header[1].startswith(source.comments):
                yield source.error(start, f"expected a title with '@', not {shown(header[1])}")
                lost = True
            elif not source.count:
                yield from source.stray(*header)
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
        while missing > 0 and (part := take())[0]:
            qualities.append(part)
            missing -= len(part[1])
        lost = missing != 0
        if lost:
            cause = f"the qualities are not as long as the sequence ({len(sequence)})"
            yield source.bad_record(qualities[0][0] if qualities else line[0], title, cause)
            returned += reversed(qualities)
        else:
            # Old Illumina files write an uncalled base as a dot, which has a quality and is no gap.
            uncalled = source.residues.molecular and "." in sequence
            yield source.record(start, title, sequence.replace(".", "N") if uncalled else sequence)
