"""Generates the reference: a page for each module in api.md, and one for the commands.

The manual's files link to source files, so that they can be read without the site. Here those links
are turned into links to the generated pages.
"""

import functools
import importlib
import inspect
import posixpath
import re
from collections.abc import Iterator

import typer
from mkdocs.structure.files import File
from surface import ROOT, Module, public_modules

from prepcirq.cli.main import application

# Pages of the site that lie outside docs/.
BORROWED = {"README.md": "index.md", "experiments/targets/README.md": "benchmarks/targets.md"}
COMMANDS = "reference/commands.md"
_PICTURE = re.compile(r"!\[[^\]]*\]\(([^)]+)\)")
_LINK = re.compile(r"\[([^\]\n]*(?:\n[^\]\n]*)?)\]\((?!\w+://)([^)#\s]+)(#[^)\s]*)?\)")


@functools.cache
def _documented_as() -> dict[str, str]:
    """Each public name in full, and the first full name of the same object."""
    first: dict[int, str] = {}
    return {
        f"{module.name}.{name}": first.setdefault(
            id(getattr(importlib.import_module(module.name), name)), f"{module.name}.{name}"
        )
        for module in public_modules()
        for name in module.members
    }


def on_config(config):
    [section] = (entry["Reference"] for entry in config.nav if "Reference" in entry)
    section.append({"Every command": COMMANDS})
    section.append({"Every function": [{module.name: module.page} for module in public_modules()]})


def on_files(files, config):
    pages = {page: (ROOT / source).read_text("utf-8") for source, page in BORROWED.items()}
    pages[COMMANDS] = "\n\n".join(_command(typer.main.get_command(application()), "prepcirq"))
    pages |= {module.page: "\n\n".join(_module(module)) for module in public_modules()}
    for page, content in pages.items():
        files.append(File.generated(config, page, content=content))


def on_page_markdown(markdown, page, **_):
    here = page.file.src_uri
    source = {page: source for source, page in BORROWED.items()}.get(here, f"docs/{here}")
    pages = BORROWED | {module.source: module.page for module in public_modules()}

    def relinked(link: re.Match) -> str:
        text, anchor = link[1], link[3] or ""
        goal = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[2]))
        if goal.startswith("prepcirq/") and (name := _full_name(text.strip("`"))):
            return f"[{text}][{name}]"
        if goal not in pages and not goal.startswith("docs/"):
            return text  # Only a checkout has the file.
        goal = pages.get(goal, goal.removeprefix("docs/"))
        return f"[{text}]({posixpath.relpath(goal, posixpath.dirname(here) or '.')}{anchor})"

    # A chart opens at full size, which a phone needs.
    return _PICTURE.sub(r"[\g<0>](\1)", _LINK.sub(relinked, markdown))


def _full_name(name: str) -> str | None:
    """Of a public name such as `run`, or of a member such as `Job.summary`."""
    first, dot, member = name.partition(".")
    homes = (home for full, home in _documented_as().items() if full.endswith(f".{first}"))
    return next((home + dot + member for home in homes), None)


def _module(module: Module) -> Iterator[str]:
    yield f"# {module.name}"
    yield inspect.getdoc(importlib.import_module(module.home)) or ""
    homes = {name: _documented_as()[f"{module.name}.{name}"] for name in module.members}
    own = [home for name, home in homes.items() if home == f"{module.name}.{name}"]
    if shared := [f"[`{name}`][{home}]" for name, home in homes.items() if home not in own]:
        yield f"It also holds {', '.join(shared)}."
    yield from (f"::: {home}" for home in own)


def _command(command, path: str) -> Iterator[str]:
    context = typer.Context(command, info_name=path)
    depth = len(path.split())
    yield f"{'#' * depth} {path}" if depth > 1 else "# Every command"
    yield f"```text\n{path} {' '.join(command.collect_usage_pieces(context))}\n```"
    yield _as_text(inspect.cleandoc(command.help or ""))
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            yield f"`{record[0]}`\n:   {_as_text(' '.join(record[1].split()))}"
    for name, child in getattr(command, "commands", {}).items():
        yield from _command(child, f"{path} {name}")


def _as_text(text: str) -> str:
    """Help is written for a terminal, where kets and brackets mean nothing more."""
    return re.sub(r"([*_\[\]])", r"\\\1", text.replace("\\[", "[")).replace("<", "&lt;")
