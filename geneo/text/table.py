"""CSV as spreadsheets write and read it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from geneo import limits
from geneo.errors import GeneoError, excerpt
from geneo.text.decode import read_text

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Table:
    """Trimmed cells by column name (lower case), and the line that each row came from."""

    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str


def _names(row: Sequence[str]) -> list[str]:
    return [cell.strip().lower() for cell in row]


def read_table(path: Path, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table below the first row that `is_header` accepts, or None if there is no such row."""
    lines = read_text(path, limits.CSV_BYTES).split("\n")
    try:
        for start, line in enumerate(lines[:100]):
            for delimiter in ",;\t|":
                header = _names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
                if is_header(header):
                    return _rows(lines, start + 1, header, delimiter, path)
    except csv.Error as error:
        raise GeneoError(f"{path}: is not valid CSV ({error}); check its quotes") from None
    return None


def _rows(lines: list[str], start: int, header: list[str], delimiter: str, path: Path) -> Table:
    for name in filter(None, header):
        if header.count(name) > 1:
            raise GeneoError(f"{path}: duplicate column '{excerpt(name)}'; keep just one")
    table = Table({name: [] for name in header if name}, [], delimiter)
    reader = csv.reader((line + "\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [_from_cell(cell.strip()) for cell in row]
        if not any(cells) or _names(cells) == header or cells[0].startswith("#"):
            continue
        if any(cells[len(header) :]):
            raise GeneoError(
                f"{path}: line {start + reader.line_num} has more cells than the header; "
                f"put values that hold '{delimiter}' in quotes"
            )
        table.lines.append(start + reader.line_num)
        for name, cell in zip(header, cells + [""] * len(header), strict=False):
            if name:
                table.columns[name].append(cell)
    return table


def _from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _is_converted(cell[1:]) else cell


def _is_converted(text: str) -> bool:
    """Whether a spreadsheet would take `text` for a formula, a number, a date or a truth value."""
    pattern = r"[\d\s.,:/%e-]*\d[\d\s.,:/%e-]*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W?\d+"
    return text.lstrip(" ").startswith(_FORMULA) or bool(re.fullmatch(pattern, text[:80], re.IGNORECASE))


def csv_text(rows: Iterable[Sequence[str | float | None]]) -> str:
    """CSV in which every string stays text in a spreadsheet, and None is an empty cell."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _is_converted(cell) else cell for cell in row] for row in rows
    )
    # Excel takes a file without the mark for the local code page.
    return out.getvalue() if out.getvalue().isascii() else "\ufeff" + out.getvalue()
