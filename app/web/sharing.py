"""Let requests that arrive together for one thing share one read of it."""

import asyncio
from collections.abc import Callable, Hashable

from fastapi.concurrency import run_in_threadpool


class SharedReads:
    """A request joins only a read that has not begun, so it sees every write that came before it."""

    def __init__(self) -> None:
        self._waiting: dict[Hashable, asyncio.Task[str]] = {}
        self._latest: dict[Hashable, asyncio.Task[str]] = {}

    async def read(self, key: Hashable, load: Callable[[], str]) -> str:
        if key not in self._waiting:
            task = asyncio.create_task(self._read(key, load, self._latest.get(key)))
            self._waiting[key] = self._latest[key] = task
        return await asyncio.shield(self._waiting[key])  # One client that leaves must not fail the rest.

    async def _read(self, key: Hashable, load: Callable[[], str], previous: asyncio.Task[str] | None) -> str:
        try:
            if previous is not None:
                await asyncio.wait([previous])
            del self._waiting[key]
            return await run_in_threadpool(load)
        finally:
            if self._latest[key] is asyncio.current_task():
                del self._latest[key]
