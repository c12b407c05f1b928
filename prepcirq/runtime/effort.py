"""How long a search may go on. Each search turns the level into units of work, never seconds."""

from typing import Literal, cast, get_args

from prepcirq.errors import OptionError, unknown_name

Effort = Literal["fast", "normal", "high"]


def checked_effort(effort: str) -> Effort:
    if effort not in get_args(Effort):
        raise OptionError(unknown_name("effort", str(effort), get_args(Effort)))
    return cast(Effort, effort)
