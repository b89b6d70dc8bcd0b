"""From lines to rows of cells: finds the header, if there is one, and the separator.

The caller says what its header looks like. Each of the first lines is tried as that header with
each separator, and the pair that best fits the rows below wins. Without a header, the separator
is the one that leaves the most numbers. Every row must then have the same number of cells, so a
wrong guess ends in an error and not in shifted columns.
"""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import TYPE_CHECKING

from ltcds_host.inputs.decimals import is_missing, is_number
from ltcds_host.inputs.text import FilePath, Text, file_error, read_text
from ltcds_host.inputs.units import MAX_UNIT_ROWS, is_units_row, reads_as_units

if TYPE_CHECKING:
    from _csv import Reader

MAX_TITLE_LINES = 100
MAX_COLUMNS = 1_024
SAMPLE_ROWS = 50

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_BLANK = re.compile(r'[\s,;|"]*')
_COMMENT = re.compile(r"\s*#( |$)")  # the space tells it from a spreadsheet's #N/A
_METADATA = re.compile(r'"?(\{|sep=)')  # the first line of a K7 trace; Excel's hint
_TOA5 = re.compile(r'[\s"]*TOA5\b', re.IGNORECASE)  # then come names, units and processing

Line = tuple[int, str]  # its number and its text
Row = tuple[int, list[str]]  # the line's number and its cells
HeaderTest = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Table:
    path: FilePath
    text: Text
    delimiter: str
    header: list[str] | None  # whatever stands above the rows, even if the caller did not know it
    first_line: int  # of the header, or else of the first row
    width: int
    unit_rows: tuple[list[str], ...] = ()  # between the header and the rows
    optional_cells: int = 0  # how many a row may leave off its end

    @property
    def is_toa5(self) -> bool:
        return any(_TOA5.match(line) for line in self.text.lines[: self.first_line - 1])

    def unit(self, column: int) -> str:
        """What the row of units says of a column, if there is such a row."""
        units = self.unit_rows[0] if self.unit_rows else []
        return units[column] if column < len(units) else ""

    def rows(self) -> Iterator[Row]:
        """Each row that holds anything, as `width` trimmed cells."""
        count = 0
        skipped = self.first_line - (self.header is None)
        reader = _reader(islice(self.text.lines, skipped, None), self.delimiter)
        # Files that were joined end to end repeat all that stands above the rows.
        headings = [self.header, *self.unit_rows]
        is_toa5 = self.is_toa5
        while True:
            line = skipped + reader.line_num + 1
            try:
                cells = [cell.strip() for cell in next(reader)]
            except StopIteration:
                break
            except csv.Error:
                raise file_error(self.path, line, "a quotation mark is out of place.") from None
            is_heading = _trimmed(cells[: self.width]) in headings
            if not any(cells) or is_heading or (is_toa5 and _TOA5.match(cells[0])):
                continue
            if self.width - self.optional_cells <= len(cells) < self.width:
                cells += [""] * (self.width - len(cells))
            self._check_width(line, cells)
            count += 1
            yield line, cells[: self.width]
        if not count:
            raise file_error(self.path, self.first_line, "there are no rows below the header.")

    def _check_width(self, line: int, cells: list[str]) -> None:
        if _has_width(cells, self.width):
            return
        if self.delimiter == "," and len(cells) > self.width:
            advice = "If it has decimal commas, separate the cells with semicolons."
        else:
            advice = "Give each column one cell, and write NA for a missing value."
        raise file_error(
            self.path,
            line,
            f"the row has {len(cells)} cell(s) between {_DELIMITERS[self.delimiter]}, but line"
            f" {self.first_line} has {self.width}. {advice}",
        )


def read_table(
    path: FilePath, is_header: HeaderTest, may_be_header: HeaderTest = lambda _: False
) -> Table:
    """A line that only `may_be_header` accepts counts if it is wide, or the rows below fit it."""
    text = read_text(path)
    filled = (pair for pair in enumerate(text.lines, 1) if not _BLANK.fullmatch(pair[1]))
    top = list(islice(filled, MAX_TITLE_LINES + 1 + SAMPLE_ROWS))
    table = (
        _toa5(path, text, top)
        or _with_known_header(path, text, top, is_header, may_be_header)
        or _by_shape(path, text, top)
    )
    if table.width > MAX_COLUMNS:
        raise file_error(path, table.first_line, f"there are more than {MAX_COLUMNS:,} columns.")
    for number, line in top:
        if number < table.first_line and _is_row(_split(line, table.delimiter), table.width):
            cause = f"this looks like a row, but the header is on line {table.first_line}."
            raise file_error(path, number, f"{cause} Move it below, or start it with '# '.")
    return _with_units(table, top) if table.header else table


def _toa5(path: FilePath, text: Text, top: list[Line]) -> Table | None:
    """Campbell Scientific's table, whose header is the line after the one about the logger."""
    for (_, before), (number, line) in pairwise(top[: MAX_TITLE_LINES + 1]):
        if _TOA5.match(before):
            delimiter = max(_DELIMITERS, key=lambda each: len(_split(line, each)))
            if len(_split(before, delimiter)) > 1:
                header = _as_header(line, delimiter)
                return Table(path, text, delimiter, header, number, len(header))
    return None


def _with_units(table: Table, top: list[Line]) -> Table:
    rows = [_split(line, table.delimiter) for number, line in top if number > table.first_line]
    rows = [row for row in rows if row]
    units = []
    for place, row in enumerate(rows[:MAX_UNIT_ROWS]):
        declared = (
            table.is_toa5 and place < 2 and not _has_value(row[:2]) and not row[0][:1].isdigit()
        )
        if not declared and not is_units_row(row, rows[place + 1 :]):
            break
        units.append(_trimmed(row))
    return replace(table, unit_rows=tuple(units))


def _with_known_header(
    path: FilePath, text: Text, top: list[Line], is_header: HeaderTest, may_be_header: HeaderTest
) -> Table | None:
    best, best_fit = None, -1.0
    for delimiter in _DELIMITERS:
        rows = [_split(line, delimiter) for _, line in top]
        for place, (number, line) in enumerate(top[: MAX_TITLE_LINES + 1]):
            header = _as_header(line, delimiter)
            if not (is_sure := is_header(header)) and not may_be_header(header):
                continue
            width = len(header)
            below = [row for row in rows[place + 1 :] if row and row[:width] != header]
            fit = _share_that_fits(below[:SAMPLE_ROWS], width)
            if fit > best_fit and (is_sure or fit > 0 or (width > 2 and delimiter != " ")):
                best, best_fit = Table(path, text, delimiter, header, number, width), fit
    return best


def _share_that_fits(rows: list[list[str]], width: int) -> float:
    return sum(_has_width(row, width) and _has_value(row) for row in rows) / max(len(rows), 1)


def _by_shape(path: FilePath, text: Text, top: list[Line]) -> Table:
    """The table in a file whose header is missing, or is not one that the caller knows."""
    top = [(number, line) for number, line in top if not _METADATA.match(line)]
    if all(_COMMENT.match(line) for _, line in top):
        raise file_error(path, None, "the file has no rows.")
    delimiter = max(_DELIMITERS, key=lambda each: _chars_in_numbers(top, each))
    rows = [_split(line, delimiter) for _, line in top]
    first = next((place for place, row in enumerate(rows) if _has_value(row)), None)
    if first is None:
        number, header = next((top[at][0], _trimmed(row)) for at, row in enumerate(rows) if row)
        return Table(path, text, delimiter, header, number, len(header))
    # Separators at the end of every row do not make columns.
    width = min(len(rows[first]), max(len(_trimmed(row)) for row in rows[first:]))
    for place, (number, line) in reversed(list(enumerate(top[:first]))):
        header = _as_header(line, delimiter)
        if place and len(rows[place - 1]) >= width > 1 and reads_as_units(header, rows[first]):
            continue
        if _COMMENT.match(line):
            is_title = len(header) != width or width == 1
        else:
            is_title = len(header) == 1 < width and header[0][0].isalpha()
        if not is_title:
            return Table(path, text, delimiter, header, number, len(header))
    return Table(path, text, delimiter, None, top[first][0], width)


def _chars_in_numbers(top: list[Line], delimiter: str) -> tuple[int, int]:
    rows = [row for _, line in top if len(row := _split(line, delimiter)) > 1]
    chars = sum(len(cell) for row in rows for cell in row if _is_value(cell))
    return chars, len(rows) if delimiter != " " else 0


def _reader(lines: Iterator[str], delimiter: str) -> "Reader":
    kept = ("" if _COMMENT.match(line) else line.rstrip(" ") for line in lines)
    if delimiter == " ":
        kept = (" ".join(line.split()) for line in kept)
    ended = (line + "\n" for line in kept)  # a quoted cell keeps its line breaks
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(_reader(iter([line]), delimiter))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells[: MAX_COLUMNS + 1]]


def _as_header(line: str, delimiter: str) -> list[str]:
    # numpy and gnuplot write the header as a comment.
    return _trimmed(_split(line.lstrip("# \t") if _COMMENT.match(line) else line, delimiter))


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _has_width(cells: list[str], width: int) -> bool:
    return len(cells) >= width and not any(cells[width:])


def _is_row(cells: list[str], width: int) -> bool:
    """Whether the cells are all numbers, but for a name or a time among three or more."""
    return _has_width(cells, width) and sum(map(is_number, cells)) >= max(width - (width > 2), 1)


def _is_value(cell: str) -> bool:
    return is_number(cell.removesuffix("%").rstrip()) or is_missing(cell)


def _has_value(cells: list[str]) -> bool:
    return any(cell and _is_value(cell) for cell in cells)
