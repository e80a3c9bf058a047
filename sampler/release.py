"""Which release this is. A job records it, so that its report still names the right one after an upgrade."""

from functools import cache
from importlib.metadata import version

FIRST_RELEASE = "0.1.0"  # It did not record itself.


@cache
def release() -> str:
    return version("steptune")
