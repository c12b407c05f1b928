"""The manual's examples and notebooks run, and its links lead somewhere.

Each page's `python` blocks and `prepcirq` commands run in order, in a folder that holds copies of
devices/ and experiments/targets/. So do those in the docstrings of the public modules. A comment on
the line before a block changes that:

    <!-- not run -->      only its syntax, command names and option names are checked
    <!-- file: NAME -->   the block is saved as NAME, for the examples that follow
"""

import dataclasses
import importlib
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest
import typer

from docs.hooks.surface import public_modules
from prepcirq.cli.main import application, main
from prepcirq.methods.registry import CATALOGUE

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md")), ROOT / "experiments/targets/README.md"]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
BLOCK = re.compile(r"^(?: *<!-- ([^\n]*?) -->\n+)? *```(\w*)\n(.*?)^ *```$", re.M | re.S)
# Commands with these options would reach for another machine.
REMOTE = ("--project", "--scheduler")
# Names that one package exports only for another to use.
PLUMBING = {
    "prepcirq.compiler.circuit_files": {
        "DeclaredCircuit",
        "declared_circuit",
        "is_circuit",
        "is_circuit_text",
    },
}


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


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


def run_commands(block, capsys):
    pattern = r"^(?:\$ )?(?:prepcirq|python3 run\.py(?! test)) +([^#\s].*)$"
    for line in re.findall(pattern, block.text.replace("\\\n", " "), re.M):
        arguments = shlex.split(line, comments=True)
        if block.mark == "not run" or any(word.startswith(REMOTE) for word in arguments):
            arguments.append("--help")
        assert main(arguments) == 0, f"prepcirq {line}\n{capsys.readouterr().err}"


def run_python(block, page, namespace):
    # The blank lines make a traceback point at the page's own line.
    code = compile("\n" * block.line + block.text, str(page), "exec")
    if block.mark != "not run":
        exec(code, namespace)


@for_each(
    [
        page
        for page in [*PAGES, *(ROOT / module.source for module in public_modules())]
        if page not in TUTORIALS and any(blocks_of(page))
    ]
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    for folder in ("devices", "experiments/targets"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        if block.mark.startswith("file: "):
            Path(block.mark.removeprefix("file: ")).write_text(block.text, "utf-8")
        elif block.language == "python":
            run_python(block, page, namespace)
        elif block.language == "sh" or block.text.startswith("$ "):
            run_commands(block, capsys)


@for_each(TUTORIALS)
def test_tutorials_run_as_notebooks_and_draw(page):
    for needed in ("mkdocs", "jupytext", "nbclient"):
        pytest.importorskip(needed, reason="needs the docs extra")
    from docs.hooks.notebooks import executed

    cells = [cell for cell in executed(page).cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert all(cell.outputs for cell in cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def prose_of(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def links_in(page):
    """Each local link's file and anchor."""
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        if "://" not in link:
            name, _, anchor = link.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@for_each(PAGES)
def test_links_lead_somewhere(page):
    broken = [
        (goal, anchor)
        for goal, anchor in links_in(page)
        if not goal.exists() or (anchor and anchor not in anchors_in(goal))
    ]
    assert broken == []


def test_the_readme_or_the_list_of_benchmarks_links_to_every_page():
    lists = [README, ROOT / "docs/benchmarks/index.md"]
    linked = {goal for page in lists for goal, _ in links_in(page)}
    assert [page for page in PAGES[1:] if page not in linked] == []


@for_each(PAGES)
def test_measured_blocks_are_filled_in(page):
    text = page.read_text("utf-8")
    assert re.findall(r"<!-- (\S+) -->\s*(?:Not measured yet\.\s*)?<!-- /\1 -->", text) == []


def test_experiments_write_to_pages_that_exist():
    scripts = "".join(path.read_text("utf-8") for path in ROOT.glob("experiments/*.py"))
    pages = set(re.findall(r'"([\w./-]+\.md)"', scripts))
    assert pages
    assert [page for page in pages if not (ROOT / "docs" / page).exists()] == []


@pytest.mark.parametrize("listed", public_modules(), ids=lambda module: module.name)
def test_the_api_page_lists_what_a_module_offers(listed):
    module = importlib.import_module(listed.name)
    assert [name for name in listed.members if not hasattr(module, name)] == []
    offered = set(getattr(module, "__all__", listed.members)) - PLUMBING.get(listed.name, set())
    assert set(listed.members) == offered


def test_every_method_and_command_is_described():
    methods = (ROOT / "docs/methods.md").read_text("utf-8")
    assert [name for name in CATALOGUE if f"`{name}`" not in methods] == []
    names = typer.main.get_command(application()).commands
    commands = (ROOT / "docs/cli.md").read_text("utf-8")
    assert [name for name in names if f"`{name}`" not in commands] == []
