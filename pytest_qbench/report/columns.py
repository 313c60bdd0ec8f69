"""Text in columns."""

from collections.abc import Sequence

from pytest_qbench.inputs.text import printable


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """One line for each of the equally long rows, in aligned columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
