"""Tables for a terminal."""

from collections.abc import Sequence


def align(rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Rows as aligned text: the first `left` columns flush left, the others flush right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(len(row[i]) for row in cells if i < len(row)) for i in range(max(map(len, cells)))]
    return "\n".join(
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in cells
    )


def printable(text: str) -> str:
    """`text` without the control characters that could steer a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def amount(count: int, plural: str) -> str:
    """Such as '1 leaf' or '7 genes'."""
    return f"{count} {plural if count != 1 else plural.replace('leaves', 'leaf').removesuffix('s')}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}%"
