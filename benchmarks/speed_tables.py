"""Markdown tables, a row at a time."""


def row(*cells: object) -> str:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
        return "" if cell is None else str(cell)

    return f"| {' | '.join(map(text, cells))} |"


def heading(*titles: str) -> str:
    return f"{row(*titles)}\n{row(*['---'] * len(titles))}"
