"""One request to the Engine: retried with backoff while that can help, then put into words."""

import itertools
import math
import random
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

import duet
from cirq_google.engine import EngineException
from google.api_core import exceptions

from prepcirq.errors import JobError, quoted
from prepcirq.runtime import progress

Reply = TypeVar("Reply")

ATTEMPTS = 8
FIRST_PAUSE_SECONDS = 0.25  # Doubled after each attempt: about half a minute in all.
THROTTLED_ATTEMPTS = 10  # Two minutes, since quotas of requests are counted by the minute.
REQUEST_SECONDS = 60.0

LOG_IN = "Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS."

_TRANSIENT = (
    exceptions.ServiceUnavailable,
    exceptions.DeadlineExceeded,
    exceptions.InternalServerError,
    exceptions.Unknown,
    exceptions.Aborted,
    exceptions.Cancelled,
)
# gRPC reports a token that cannot be refreshed as an unavailable service, in these words.
_REFRESH_FAILED = "metadata from plugin failed"


class NotFoundError(JobError):
    """The Engine does not know what was asked for."""


class AlreadyExistsError(JobError):
    """The Engine already has something under this id."""


class NoAnswerError(JobError):
    """Time or attempts ran out, so the request may or may not have taken effect."""


class Deadline:
    """The moment at which the user's time-out ends, if there is one."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def remaining(self) -> float:
        """The seconds left; raises NoAnswerError if there are none."""
        if (left := self._end - time.monotonic()) <= 0:
            raise NoAnswerError(f"Timed out after {self.seconds:g} s.")
        return left

    def pause(self, seconds: float) -> None:
        time.sleep(min(seconds, self.remaining()))


def ask(
    request: Callable[[], Awaitable[Reply]],
    about: str,
    deadline: Deadline,
    *,
    doubts: int = 0,
    download: bool = False,
) -> Reply:
    """The reply to `request`, which must be safe to repeat.

    Args:
        request: Makes one attempt.
        about: Names what it concerns.
        deadline: Ends all attempts.
        doubts: For a request about a job that should exist: how many times NOT_FOUND is tried
            again. An exhausted quota is then one of requests, not of shots, and is waited out.
        download: Whether an attempt may take as long as the deadline allows.

    Raises:
        JobError: In one line, with the remedy.
    """

    async def attempt() -> Reply:
        seconds = min(math.inf if download else REQUEST_SECONDS, deadline.remaining())
        async with duet.new_scope(timeout=None if seconds == math.inf else seconds):
            return await request()

    for number in itertools.count(1):
        attempts = ATTEMPTS
        try:
            return duet.run(attempt)
        except TimeoutError as error:  # Also how a client without retries reports 500 and 503.
            reason = quoted(str(error).partition("for error: ")[2]) or "no reply"
        except EngineException as error:
            reason, cause = quoted(error), error.__cause__
            doubted = isinstance(cause, exceptions.NotFound) and number <= doubts
            if doubts and isinstance(cause, exceptions.ResourceExhausted):
                attempts = THROTTLED_ATTEMPTS
            elif not (doubted or isinstance(cause, _TRANSIENT)):
                raise _explained(cause, about, reason) from error
        if _REFRESH_FAILED in reason:
            raise _explained(exceptions.Unauthenticated(reason), about, reason)
        if number >= attempts:
            break
        progress.status(f"No answer from the Engine; attempt {number + 1} of {attempts}")
        jitter = random.SystemRandom().uniform(1, 1.25)
        deadline.pause(FIRST_PAUSE_SECONDS * 2 ** (number - 1) * jitter)
    raise NoAnswerError(f"The Engine did not answer in {number} attempts ({reason}).")


def _explained(cause: BaseException | None, about: str, reason: str) -> JobError:
    match cause:
        case exceptions.Unauthenticated():
            return JobError(f"The Engine did not accept your credentials ({reason}). {LOG_IN}")
        case exceptions.PermissionDenied():
            return JobError(
                f"Access to {about} was denied ({reason}). "
                "Check the ids, and that your account may use Quantum Engine in this project."
            )
        case exceptions.ResourceExhausted():
            return JobError(
                f"The quota is exhausted for {about} ({reason}). "
                "Try again later or with fewer repetitions, or ask for more quota."
            )
        case exceptions.NotFound():
            return NotFoundError(f"The Engine does not know {about} ({reason}). Check the ids.")
        case exceptions.AlreadyExists():
            return AlreadyExistsError(f"The Engine already has {about}.")
    return JobError(f"The Engine refused the request for {about}: {reason}.")
