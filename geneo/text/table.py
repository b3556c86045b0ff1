"""Reads CSV as spreadsheets write it, and writes CSV that they will not misread."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from geneo.errors import GeneoError, concerning, excerpt

Cell = str | float | None

_DELIMITERS = ",;\t|"
_TITLE_LINES = 100  # the header must be within this many lines of the top
_SPREADSHEET_ERROR = re.compile(r"#(N/?[ADV]|#+|[^\s]+[!?])")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER_DATE_OR_TRUTH = re.compile(
    r"[\d\s.,:/%e-]*\d[\d\s.,:/%e-]*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W?\d+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """A CSV table: the trimmed cells of each column by its lower-case name, and the line number of each row."""

    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str
    commented: int = 0  # how many rows were skipped that look like data, but start with #

    def without(self, is_commented: Sequence[bool]) -> "Table":
        """A copy of the table without the flagged rows, which are added to `commented`."""
        kept = [not flag for flag in is_commented]
        columns = {name: list(itertools.compress(cells, kept)) for name, cells in self.columns.items()}
        lines = list(itertools.compress(self.lines, kept))
        return Table(columns, lines, self.delimiter, self.commented + sum(is_commented))


def is_spreadsheet_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error value, such as #DIV/0! or #N/A, in any language."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def _names(row: Sequence[str]) -> list[str]:
    return [cell.strip().lower() for cell in row]


def parse_table(text: str, name: object, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Parse the table below the first row that `is_header` accepts, or return None if there is no such row."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a cell may hold a whole polygon
    lines = text.split("\n")
    try:
        for line_number, line in enumerate(lines[:_TITLE_LINES], 1):
            for delimiter in _DELIMITERS:
                reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
                header = _names(next(reader, []))
                if is_header(header):
                    with concerning(name):
                        return _read_rows(lines, line_number, header, delimiter)
    except csv.Error as error:
        raise GeneoError(f"{name}: is not valid CSV ({error}); check its quotes") from None
    return None


def _is_comment(cells: list[str], header: list[str]) -> bool:
    """Whether a row is a comment.

    A row that starts with # is still data if its first cell is a spreadsheet's error value, or if it is a full row
    whose first cell is like #12.
    """
    first = cells[0]
    if not first.startswith("#") or is_spreadsheet_error(first):
        return False
    return first.startswith("# ") or first == "#" or len(cells) != len(header) or not any(cells[1:])


def _require_closed_quotes(row: list[str], last_line: int, columns: int, delimiter: str) -> None:
    """Refuse a row in which a stray quote has turned the following rows into lines of one cell."""
    for cell in row:
        _, *further_lines = cell.rstrip("\n").split("\n")
        if any(line.count(delimiter) == columns - 1 and re.search(r"\d", line) for line in further_lines):
            raise GeneoError(
                f"a quote on line {last_line - len(further_lines)} swallows the rows after it; close or remove it"
            )


def _read_rows(lines: list[str], header_line: int, header: list[str], delimiter: str) -> Table:
    for name in header:
        if name and header.count(name) > 1:
            raise GeneoError(f"duplicate column '{excerpt(name)}'; keep just one")
    table = Table({name: [] for name in header if name}, [], delimiter)
    commented = 0
    body = (line + "\n" for line in lines[header_line:])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        line_number = header_line + reader.line_num
        _require_closed_quotes(row, line_number, len(header), delimiter)
        cells = [_unescaped(cell.strip()) for cell in row]
        if not any(cells) or _names(cells) == header:
            continue
        if _is_comment(cells, header):
            commented += len(cells) == len(header) and any(cells[1:])
            continue
        if any(cells[len(header) :]):
            raise GeneoError(
                f"line {line_number} has more cells than the header; put values that hold '{delimiter}' in quotes"
            )
        table.lines.append(line_number)
        for name, cell in itertools.zip_longest(header, cells, fillvalue=""):
            if name:
                table.columns[name].append(cell)
    return replace(table, commented=commented)


def tab_separated(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run `text` as a formula."""
    return text.lstrip(" ").startswith(_FORMULA_STARTS)


def _would_be_converted(text: str) -> bool:
    """Whether a spreadsheet would take `text` for a formula, a number, a date or a truth value."""
    return is_formula(text) or bool(_NUMBER_DATE_OR_TRUTH.fullmatch(text[:80]))


def _escaped(cell: Cell, needs_mark: Callable[[str], bool]) -> Cell:
    """Put an apostrophe before a string that needs to be marked as text."""
    if isinstance(cell, str) and needs_mark(cell):
        return f"'{cell}"
    return cell


def _unescaped(cell: str) -> str:
    if cell.startswith("'") and _would_be_converted(cell[1:]):
        return cell[1:]
    return cell


def csv_text(rows: Iterable[Sequence[Cell]], needs_mark: Callable[[str], bool] = _would_be_converted) -> str:
    """Format rows as CSV in which every string stays text in a spreadsheet. None becomes an empty cell.

    A table whose strings must match those of another file can mark fewer of them, by `needs_mark`.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        writer.writerow([_escaped(cell, needs_mark) for cell in row])
    text = buffer.getvalue()
    if text.isascii():
        return text
    # Excel takes a file without the byte-order mark for the local code page.
    return "\ufeff" + text
