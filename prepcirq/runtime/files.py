"""Writing files whole or not at all."""

import os
import uuid
from pathlib import Path

from prepcirq.errors import OptionError


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replaces the file at `path` in one step, so that no reader or crash sees half of it."""
    destination = Path(os.path.realpath(path))
    draft = destination.with_name(f".{uuid.uuid4().hex}.part")
    try:
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(destination)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OptionError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder that you can write to."
        ) from error
