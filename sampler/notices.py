"""Warnings that travel with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning in plain words. `code` is stable, for programs."""

    code: str
    message: str


def some(names: list[str], count: int | None = None, most: int = 3) -> str:
    """A readable list such as "a, b, c and 7 more", of which `names` may be only the start."""
    count = len(names) if count is None else count
    shown = names[:most]
    if count > len(shown):
        return f"{', '.join(shown)} and {count - len(shown):,} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
