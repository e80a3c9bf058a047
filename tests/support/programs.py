"""Programs outside Python that some tests need."""

import os
import shutil

import pytest


def program(*names):
    """The path of the first of `names` on PATH. Without one, skip; but CI installs them, so there fail."""
    for name in names:
        if path := shutil.which(name):
            return path
    return missing(f"{names[0]} is not installed")


def missing(reason):
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
