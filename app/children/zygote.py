"""The process that children are forked from. This module is light, so that it can be started first."""

import multiprocessing
import multiprocessing.forkserver
import os

context = multiprocessing.get_context("forkserver")


def start_zygote() -> None:
    """Unless it runs already. It warms up in the background."""
    os.environ["PYTHONSAFEPATH"] = "1"  # Or an `app.py` in the user's folder would shadow this package.
    context.set_forkserver_preload(["app.children.preload"])
    multiprocessing.forkserver.ensure_running()
