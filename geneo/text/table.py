"""CSV as spreadsheets write and read it."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from geneo import limits
from geneo.errors import GeneoError, excerpt
from geneo.text.decode import read_text

Cell = str | float | None

_DELIMITERS = ",;\t|"
_TITLE_LINES = 100  # how far down the header may be
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER_DATE_OR_TRUTH = re.compile(
    r"[\d\s.,:/%e-]*\d[\d\s.,:/%e-]*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W?\d+",
    re.IGNORECASE,
)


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
        for line_number, line in enumerate(lines[:_TITLE_LINES], 1):
            for delimiter in _DELIMITERS:
                reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
                header = _names(next(reader, []))
                if is_header(header):
                    return _read_rows(lines, line_number, header, delimiter, path)
    except csv.Error as error:
        raise GeneoError(f"{path}: is not valid CSV ({error}); check its quotes") from None
    return None


def _holds_no_data(cells: list[str], header: list[str]) -> bool:
    """An empty row, the header again, or a comment."""
    return not any(cells) or _names(cells) == header or cells[0].startswith("#")


def _read_rows(lines: list[str], header_line: int, header: list[str], delimiter: str, path: Path) -> Table:
    for name in header:
        if name and header.count(name) > 1:
            raise GeneoError(f"{path}: duplicate column '{excerpt(name)}'; keep just one")
    table = Table({name: [] for name in header if name}, [], delimiter)
    body = (line + "\n" for line in lines[header_line:])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        line_number = header_line + reader.line_num
        cells = [_unescaped(cell.strip()) for cell in row]
        if _holds_no_data(cells, header):
            continue
        if any(cells[len(header) :]):
            raise GeneoError(
                f"{path}: line {line_number} has more cells than the header; "
                f"put values that hold '{delimiter}' in quotes"
            )
        table.lines.append(line_number)
        for name, cell in itertools.zip_longest(header, cells, fillvalue=""):
            if name:
                table.columns[name].append(cell)
    return table


def _would_be_converted(text: str) -> bool:
    """Whether a spreadsheet would take `text` for a formula, a number, a date or a truth value."""
    if text.lstrip(" ").startswith(_FORMULA_STARTS):
        return True
    return bool(_NUMBER_DATE_OR_TRUTH.fullmatch(text[:80]))


def _escaped(cell: Cell) -> Cell:
    """A leading apostrophe tells a spreadsheet that a cell is text."""
    if isinstance(cell, str) and _would_be_converted(cell):
        return f"'{cell}"
    return cell


def _unescaped(cell: str) -> str:
    if cell.startswith("'") and _would_be_converted(cell[1:]):
        return cell[1:]
    return cell


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """CSV in which every string stays text in a spreadsheet, and None is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        writer.writerow(map(_escaped, row))
    text = buffer.getvalue()
    if text.isascii():
        return text
    # Excel takes a file without the byte-order mark for the local code page.
    return "\ufeff" + text
