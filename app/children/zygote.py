"""The process that children are forked from. This module is light, so that it can be started first."""

import gc
import multiprocessing
import multiprocessing.forkserver
import os
from collections.abc import Iterator
from contextlib import contextmanager

context = multiprocessing.get_context("forkserver")


def start_zygote() -> None:
    """Unless it runs already. It warms up in the background."""
    os.environ["PYTHONSAFEPATH"] = "1"  # Or an `app.py` in the user's folder would shadow this package.
    context.set_forkserver_preload(["app.children.preload"])
    multiprocessing.forkserver.ensure_running()


@contextmanager
def for_good() -> Iterator[None]:
    """Around imports: what is made here lives as long as the process, so the collector need never walk it.

    Such walks take a fifth of the time to start, stall requests later, and unshare a child's pages.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
