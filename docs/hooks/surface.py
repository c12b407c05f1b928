"""The public modules and names, as api.md lists them."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
_ROW = re.compile(r"^- \[`(prepcirq[\w.]*)`\]\(\.\./(\S+)\):(.*(?:\n  .*)*)", re.M)


class Module(NamedTuple):
    """A public module. `source` is the file whose docstring introduces it."""

    name: str
    source: str
    members: list[str]

    @property
    def page(self) -> str:
        return f"reference/{self.name}.md"

    @property
    def home(self) -> str:
        return self.source.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


@functools.cache
def public_modules() -> list[Module]:
    rows = _ROW.findall((ROOT / "docs/api.md").read_text("utf-8"))
    return [Module(name, source, re.findall(r"`(\w+)`", rest)) for name, source, rest in rows]
