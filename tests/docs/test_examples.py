"""The examples in README.md and docs/ work as written.

A page runs from top to bottom in an empty folder. The tag of each fenced block says what it is:

python   Run, in one namespace. A `text` block straight after it is what it prints.
console  Each `$ ` line is run by bash, and must end with status 0 or with that of its `# exit N`.
         The lines below it, if any, are its output and its messages.
scfg     A grammar, which must load.

A block with `title="name.ext"` after its tag, or `# name.ext` as its first line, is saved as that
file. In output, any run of blanks is one, `...` stands for any lines or words, and a decimal may be
off by one in its last digit.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from scfgc.dsl.read import loads

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^( *)```(\w*)([^\n]*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)
DECIMAL = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    line: int
    tag: str
    text: str
    file: str | None
    adjoins: bool


def blocks_of(text):
    blocks, end = [], 0
    for match in FENCED.finditer(text):
        indent, tag, options, body = match.groups()
        body = re.sub(f"(?m)^{indent}", "", body)
        named = re.search(r'title="(.+?)"', options) or re.match(r"# ([\w-]+\.\w+)\n", body)
        line, adjoins = text.count("\n", 0, match.start()) + 1, text[end : match.start()].isspace()
        blocks.append(Block(line, tag, body, named and named[1], adjoins))
        end = match.end()
    return blocks


def run_page(text, name):
    namespace, blocks = {"__name__": "__main__"}, blocks_of(text)
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        where = f"{name}:{block.line}"
        if block.file:
            Path(block.file).write_text(block.text, encoding="utf-8")
        if block.tag == "scfg":
            loads(block.text, where)
        elif block.tag == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile("\n" * block.line + block.text, name, "exec"), namespace)
            if after and after.adjoins and after.tag == "text" and not after.file:
                compare(after.text, printed.getvalue(), where)
        elif block.tag == "console":
            for command, shown in re.findall(
                r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block.text
            ):
                run_command(command, shown, f"{where}: {command}")
        else:
            assert not re.search(r"(?m)^\$ scfgc", block.text), f"{where}: tag it as console"


def run_command(command, shown, where):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )
    status = re.search(r"# exit (\d+)$", command)
    assert done.returncode == (int(status[1]) if status else 0), f"{where}\n{done.stdout}"
    if shown.strip():
        compare(shown, done.stdout, where)


def compare(shown, actual, where):
    wanted, got = ([line.split() for line in text.strip().splitlines()] for text in (shown, actual))
    assert matches(wanted, got, ["..."], same_line), f"{where}\nshows\n{shown}\ngives\n{actual}"


def matches(wanted, got, gap, same):
    """Whether the lists agree, where `gap` in the first stands for any number of items."""
    reached = {0}
    for item in wanted:
        if item == gap and reached:
            reached = set(range(min(reached), len(got) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(got) and same(item, got[i])}
    return len(got) in reached


def same_line(wanted, got):
    return matches(wanted, got, "...", same_word)


def same_word(wanted, got):
    wanted, got = DECIMAL.split(wanted), DECIMAL.split(got)
    numbers = zip(map(Decimal, wanted[1::2]), map(Decimal, got[1::2]), strict=False)
    close = all(abs(a - b) <= Decimal(10) ** a.as_tuple().exponent for a, b in numbers)
    return close and wanted[::2] == got[::2]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@each_page
def test_the_examples_work(page, empty_folder):
    if "\nimport torch\n" in page.read_text(encoding="utf-8"):
        pytest.importorskip("torch")
    run_page(page.read_text(encoding="utf-8"), page.name)


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    def prose(file):
        return FENCED.sub("", file.read_text(encoding="utf-8"))

    without_code = re.sub(r"`[^`\n]*`", "", prose(page))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", without_code):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(target).lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprint(0.52)\n```\n\n```text\n0.50\n```",
        "```python\nassert False\n```",
        "```console\n$ true\n$ false\n```",
        "```console\n$ true  # exit 1\n```",
        "```console\n$ seq 3\n1\n2\n```",
        "```console\n$ seq 3\n...\n2\n```",
        "```console\n$ echo a b c\na ... b\n```",
        "- A list.\n\n  ```console\n  $ false\n  ```",
        "```\n$ scfgc grammars\n```",
    ],
)
def test_a_wrong_example_is_caught(text, empty_folder):
    with pytest.raises(AssertionError):
        run_page(text, "page.md")
