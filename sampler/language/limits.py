"""How large a model's text may be."""

from sampler.errors import LimitError

MOST_CHARACTERS = 1_000_000
MOST_NESTING = 100


def check_length(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise LimitError(
            f"The model has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. "
            "Write repeated relations as loops, and move numbers into the data."
        )


def too_deep(line: int | None, column: int | None) -> LimitError:
    return LimitError(
        f"Brackets, loops and operators nest deeper here than the limit of {MOST_NESTING} levels. "
        "Give parts of the expression names of their own, or use prod() for a long product.",
        line,
        column,
    )
