"""The manual's examples run, and its links lead somewhere.

Each page's `python` blocks and `prepcirq` commands run in order, in a folder that holds copies of
devices/ and experiments/targets/. A comment on the line before a block changes that:

    <!-- not run -->      only its syntax, command names and option names are checked
    <!-- fails -->        its commands must exit 2, or its code raise a PrepcirqError
    <!-- file: NAME -->   the block is saved as NAME, for the examples that follow
"""

import contextlib
import dataclasses
import importlib
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest

from prepcirq.cli.main import main
from prepcirq.errors import PrepcirqError

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?: *<!-- ([^\n]*?) -->\n+)? *```(\w*)\n(.*?)^ *```$", re.M | re.S)
SHELLS = {"sh", "bash", "shell", "console"}
# Commands with these options would reach for another machine.
REMOTE = ("--project", "--scheduler")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclasses.dataclass(frozen=True)
class Block:
    mark: str
    language: str
    text: str
    line: int


def blocks_of(page):
    text = page.read_text("utf-8")
    for match in BLOCK.finditer(text):
        line = text.count("\n", 0, match.start(3))
        yield Block(match[1] or "", match[2], textwrap.dedent(match[3]), line)


def commands_in(block):
    """The arguments of each prepcirq command, and the shell syntax that follows them."""
    prompt = r"\$ " if re.search(r"^\$ ", block.text, re.M) else ""
    pattern = rf"^{prompt}(?:prepcirq|python3 run\.py(?! test)) +([^#\s].*)$"
    for line in re.findall(pattern, block.text.replace("\\\n", " "), re.M):
        words = shlex.split(line, comments=True)
        operators = [i for i, word in enumerate(words) if word in ("|", ">", "<", "&", "&&", "2>")]
        end = min(operators, default=len(words))
        yield words[:end], words[end:]


def run_commands(block, capsys):
    for arguments, rest in commands_in(block):
        remote = any(word.startswith(REMOTE) for word in arguments)
        saved = len(rest) == 2 and rest[0] == ">"
        if block.mark == "not run" or remote or (rest and not saved):
            status, expected = main([*arguments, "--help"]), 0
        else:
            status, expected = main(arguments), 2 if block.mark == "fails" else 0
        output = capsys.readouterr()
        assert status == expected, f"prepcirq {shlex.join(arguments)}\n{output.err}"
        if saved:
            Path(rest[1]).write_text(output.out, "utf-8")


def run_python(block, page, namespace):
    # The blank lines make a traceback point at the page's own line.
    code = compile("\n" * block.line + block.text, str(page), "exec")
    if block.mark != "not run":
        with pytest.raises(PrepcirqError) if block.mark == "fails" else contextlib.nullcontext():
            exec(code, namespace)


@every_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    for folder in ("devices", "experiments/targets", "experiments/circuits"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        if block.mark.startswith("file: "):
            Path(block.mark.removeprefix("file: ")).write_text(block.text, "utf-8")
        elif block.language == "python":
            run_python(block, page, namespace)
        elif block.language in SHELLS:
            run_commands(block, capsys)


def prose_of(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def links_in(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page)))


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    broken = []
    for link in links_in(page):
        if "://" not in link:
            name, _, anchor = link.partition("#")
            goal = page.parent / name if name else page
            if not goal.exists() or (anchor and anchor not in anchors_in(goal)):
                broken.append(link)
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links_in(PAGES[0])}
    assert [page.name for page in PAGES[1:] if page not in linked] == []


@every_page
def test_measured_blocks_are_filled_in(page):
    assert re.findall(r"<!-- (\S+) -->\s*<!-- /\1 -->", page.read_text("utf-8")) == []


def test_the_api_page_lists_what_the_packages_offer():
    rows = re.findall(r"^\| `(prepcirq\.[\w.]+)` \|(.*)$", prose_of(ROOT / "docs/api.md"), re.M)
    assert rows
    for module_name, cells in rows:
        module, names = importlib.import_module(module_name), re.findall(r"`(\w+)`", cells)
        assert [name for name in names if not hasattr(module, name)] == []
        assert sorted(names) == sorted(getattr(module, "__all__", names))
