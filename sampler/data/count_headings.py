"""Which column of a count table is which."""

import re
from collections.abc import Sequence
from functools import lru_cache

from sampler.data.cells import cell_text, is_value
from sampler.data.grid import SAMPLE_ROWS, Grid, width
from sampler.data.text import clean_label, listed, spelling_key
from sampler.errors import DataError

# For each role, its plain headings and then those that count only when no plain one is there.
_HEADINGS = {
    "name": (
        "name|(parameter|param|variable|var|node|step|move)name|parameters?|params?|variable|node",
        "par|var|label|move|update|block|group|term|coef|coefficient|id",
    ),
    "step_size": (
        "(step|proposal|prop|jump)(sizes?|sd|scale|width|length|sigma|std)",
        "s|steps?|scale|sd|sigma|σ|size|width|delta|eps|epsilon|jump|proposal",
    ),
    "attempts": (
        "(total)?(attempts|attempted|trials|tries|tried|proposals|proposed)",
        "n|total|attempt|trial|prop|iterations|iters?|draws|samples",
    ),
    "accepted": ("(total)?(accepted|acceptances|accepts|successes)(moves|proposals)?", "x|k|y|hits|success"),
    "rejected": ("rejected|rejections|rejects|failures", "rej|reject"),
    "rate": (
        "(acceptance|accept|accepted|acc|success)?"
        "(rate|ratio|fraction|frac|proportion|probability|prob|percent)"
        "(percent|accepted)?|percent(accepted|acceptance)",
        "p|ar",
    ),
    "acceptance": ("acceptance|accept|acc", ""),
}
_MOST_COLUMNS = 200  # Searched for a header.
_COUNTED = re.compile(r"(?:numberof|number|num|noof|no|nr|n)(.+)|(.+?)counts?")
_EXAMPLE = "A count table has the columns step_size, attempts and accepted (or rate), and optionally name."


@lru_cache(maxsize=4096)
def _meaning(heading: str) -> tuple[str, int] | None:
    """A heading's role, and its rank among the headings for that role."""
    heading = re.sub(r"(?i)percentage|pct|%", " percent ", heading[:100])
    bare = re.sub(
        r"\((?! percent )[^)]*\)|\[(?! percent )[^\]]*\]", "", heading
    )  # Without units or a symbol.
    key = spelling_key(bare)
    for role, patterns in _HEADINGS.items():
        for rank, pattern in enumerate(patterns):
            if key and re.fullmatch(pattern, key):
                return role, rank
    if (counted := _COUNTED.fullmatch(key)) and (meaning := _meaning(counted[1] or counted[2])):
        role = "accepted" if meaning[0] == "acceptance" else meaning[0]
        return (role, meaning[1]) if role in ("attempts", "accepted", "rejected") and len(key) > 3 else None
    return None


def _roles(headings: Sequence[str]) -> dict[str, list[int]]:
    """For each role, the columns that have its best-ranked heading."""
    ranked: dict[str, dict[int, list[int]]] = {}
    for column, heading in enumerate(headings):
        if meaning := _meaning(heading):
            ranked.setdefault(meaning[0], {}).setdefault(meaning[1], []).append(column)
    return {role: ranks[min(ranks)] for role, ranks in ranked.items()}


def _lacking(roles: dict[str, list[int]]) -> list[str]:
    has = {
        "step_size": "step_size" in roles,
        "attempts": "attempts" in roles or {"accepted", "rejected"} <= roles.keys(),
        "accepted": bool({"accepted", "rejected", "rate", "acceptance"} & roles.keys()),
    }
    return [role for role, found in has.items() if not found]


def _headings(grid: Grid, row: int) -> list[str]:
    return [
        clean_label(cell_text(cell)[:200])
        for cell in grid.rows[row][: min(width(grid.rows[row]), _MOST_COLUMNS)]
    ]


def find_header(grid: Grid) -> int | None:
    rows = range(min(len(grid.rows), SAMPLE_ROWS))
    return next((row for row in rows if not _lacking(_roles(_headings(grid, row)))), None)


def match_columns(headings: Sequence[str], line: int) -> dict[str, int]:
    roles = _roles(headings)
    # Counts are exact, so they are preferred to rates.
    outcome = next(role for role in ("accepted", "rejected", "rate", "acceptance") if role in roles)
    used = ["name", "step_size", "attempts" if "attempts" in roles else "rejected", outcome]
    for role in used:
        if len(roles.get(role, [])) > 1:
            rivals = listed(headings[column] for column in roles[role])
            raise DataError(f"Each of the columns {rivals} could be {role}. Rename all but one.", line)
    return {role: roles[role][0] for role in used if role in roles}


def describe_header(grids: list[Grid]) -> DataError:
    """The error for a file in which no row names all the columns needed."""
    rows = [
        (grid, row)
        for grid in grids
        for row in range(min(len(grid.rows), SAMPLE_ROWS))
        if width(grid.rows[row])
    ]
    if not rows:
        return DataError(f"The file is empty. {_EXAMPLE}")
    grid, row = min(rows, key=lambda place: len(_lacking(_roles(_headings(*place)))))
    headings = _headings(grid, row)
    if any(map(is_value, headings)) and not _roles(headings):
        return DataError(f"The table has no header. {_EXAMPLE}", grid.lines[row])
    lacking = " or ".join(_lacking(_roles(headings)))
    return DataError(
        f"No column for {lacking} was found among {listed(headings)}. {_EXAMPLE}", grid.lines[row]
    )
