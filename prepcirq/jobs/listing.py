"""The list of recorded jobs."""

from typing import TYPE_CHECKING

from prepcirq.jobs.store import Entry, Folder, Store

if TYPE_CHECKING:
    from cirq_google import Engine


def list_jobs(
    *, refresh: bool = False, engine: "Engine | None" = None, folder: Folder = None
) -> list[Entry]:
    """Every recorded job, oldest first. Only `refresh` asks the Engine about unfinished ones."""
    store = Store(folder)
    if not refresh:
        return store.entries()
    from prepcirq.jobs.tracking import refreshed_entries

    return refreshed_entries(store, engine)
