"""Runs the tutorials, which are Jupytext notebooks, and puts their outputs on their pages."""

import base64
import html
import os
import re
import tempfile
from pathlib import Path

import jupytext
import nbformat
from mkdocs.structure.files import File
from nbclient import NotebookClient
from traitlets.config import Config

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook with its outputs. It runs in an empty folder, which also takes its jobs."""
    notebook = jupytext.read(path)
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "PREPCIRQ_JOBS_DIR": folder,
        }
        # Where there are socket files, the kernel need not listen on a port.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        config = Config(KernelManager=sockets)
        client = NotebookClient(notebook, timeout=900, coalesce_streams=True, config=config)
        return client.execute(cwd=folder, env=environment)


def on_files(files, config):
    for file in list(files.documentation_pages()):
        if file.src_uri.startswith("tutorials/"):
            path = Path(file.abs_src_path)
            wanted = os.environ.get("PREPCIRQ_DOCS_OUTPUTS") != "0"
            notebook = executed(path) if wanted else jupytext.read(path)
            attachments = {f"{path.stem}.ipynb": nbformat.writes(notebook)}
            file.content_string = _page(notebook, path.stem, attachments)
            for name, content in attachments.items():
                files.append(File.generated(config, f"tutorials/{name}", content=content))


def _page(notebook: nbformat.NotebookNode, stem: str, attachments: dict) -> str:
    """The page's Markdown. Its pictures are added to `attachments`."""
    parts = []
    for cell in notebook.cells:
        parts.append(f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source)
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{stem}-{len(attachments)}.png"
                attachments[name] = base64.b64decode(data["image/png"])
                parts.append(f"![The plot that the code above draws]({name})")
            elif data.get("text/html", "").startswith("<table"):
                parts.append(data["text/html"])
            elif text := output.get("text") or data.get("text/plain"):
                text = html.escape(_COLOUR.sub("", text).rstrip())
                parts.append(f'<pre class="output"><code>{text}</code></pre>')
    return "\n\n".join([*parts, f"[Download this notebook]({stem}.ipynb)"])
