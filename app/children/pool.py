"""The parent's side: lending out children, and watching them work."""

import atexit
import contextlib
import signal
import threading
import time
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar, cast

from app.children.inside import STOP, serve_tasks
from app.children.zygote import context, start_zygote
from app.config import Config
from app.errors import UnavailableError
from sampler.errors import SteptuneError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_WATCH_SECONDS = 0.2
_process_lock = threading.Lock()  # multiprocessing's own bookkeeping is not safe between threads.


class ChildDiedError(SteptuneError):
    """The message says how."""


class AbandonedError(SteptuneError):
    """The task did not end when asked to, so its child was killed."""


class _Child:
    def __init__(self, config: Config) -> None:
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=serve_tasks, args=(far_end, config), daemon=True)
        with _process_lock, far_end:
            self._process.start()

    def end(self) -> str:
        """Kill it if it lives, and say how it ended."""
        with _process_lock:
            self._process.kill()
            self._process.join()
            code = self._process.exitcode or 0
        self.pipe.close()
        return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"


class Children:
    """The child used last is lent first, as it has the model that was just checked or compiled."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._is_closed = False
        self.is_warm = threading.Event()

    def start(self) -> None:
        start_zygote()
        atexit.register(self.close)

    def warm_up(self) -> None:
        """Wait for the first child."""
        with contextlib.suppress(UnavailableError):
            self._take_back(self._lend(), reuse=True)
            self.is_warm.set()

    def run(
        self,
        should_stop: Callable[[], bool],
        grace_seconds: float,
        task: Callable[Concatenate[Config, Arguments], Result],
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> Result:
        """Run `task(config, *arguments)` in a child, and return its result or raise its error.

        Once `should_stop()`, the task is asked to stop, and `grace_seconds` later its child is killed.
        """
        child, reuse = self._lend(), False
        try:
            child.pipe.send((task, arguments))
            while not child.pipe.poll(_WATCH_SECONDS):
                if should_stop():
                    child.pipe.send(STOP)
                    if not child.pipe.poll(grace_seconds):
                        raise AbandonedError
            outcome, is_spent = child.pipe.recv()
            reuse = not is_spent
        except (EOFError, OSError) as error:
            time.sleep(0.05)  # A dying process closes its pipe a moment before it has an exit status.
            raise ChildDiedError(child.end()) from error
        finally:
            self._take_back(child, reuse)
        if isinstance(outcome, SteptuneError):
            raise outcome
        return cast(Result, outcome)

    def _lend(self) -> _Child:
        with self._lock:
            if self._is_closed:
                raise UnavailableError("The service is shutting down.")
            # An idle child has nothing to say, so a pipe that can be read has been closed by its death.
            while self._idle and self._idle[-1].pipe.poll():
                self._idle.pop().end()
            child = self._idle.pop() if self._idle else _Child(self._config)
            self._busy.add(child)
            return child

    def _take_back(self, child: _Child, reuse: bool) -> None:
        with self._lock:
            self._busy.discard(child)
            if reuse and not self._is_closed:
                self._idle.append(child)
            else:
                child.end()
            if len(self._idle) > self._config.concurrency + 2:
                self._idle.pop(0).end()

    def close(self) -> None:
        atexit.unregister(self.close)
        with self._lock:
            self._is_closed = True
            for child in (*self._idle, *self._busy):
                child.end()
            self._idle.clear()
