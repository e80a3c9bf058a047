"""Handing a request's body to a child, so that a large model holds up no other request."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, Request

from app.children.pool import AbandonedError, ChildDiedError, Children
from app.config import Config
from app.errors import UnavailableError
from app.models.upload import Submission
from app.web.dependencies import Configuration, Owner, RawBody
from sampler.errors import LimitError

Result = TypeVar("Result")

MOST_CHECKS_AT_ONCE = 8


@dataclass(frozen=True)
class Checker:
    _config: Config
    _children: Children
    _limiter: anyio.CapacityLimiter
    _submission: Submission

    async def check(self, task: Callable[[Config, Submission], Result]) -> Result:
        # With a limiter of their own, waiting checks cannot use up the threads that other routes run on.
        return await anyio.to_thread.run_sync(self._check, task, limiter=self._limiter)

    def _check(self, task: Callable[[Config, Submission], Result]) -> Result:
        deadline = time.monotonic() + self._config.max_check_seconds
        try:
            return self._children.run(lambda: time.monotonic() > deadline, 0, task, self._submission)
        except AbandonedError:
            raise LimitError(
                f"Checking this model takes over {self._config.max_check_seconds:g} s "
                "(STEPTUNE_MAX_CHECK_SECONDS). Make it smaller, or raise the limit."
            ) from None
        except ChildDiedError as error:
            raise UnavailableError(f"The process checking this model died ({error}). Try again.") from None


async def _checker(request: Request, config: Configuration, owner: Owner, body: RawBody) -> Checker:
    submission = Submission(owner, request.headers.get("content-type", ""), body)
    return Checker(config, request.app.state.children, request.app.state.check_limiter, submission)


Checks = Annotated[Checker, Depends(_checker)]
