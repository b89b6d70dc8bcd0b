"""A table of recorded readings, for emulated sources to sense."""

from collections.abc import Sequence

from ltcds_host.common.errors import InputError
from ltcds_host.common.text import suggestion
from ltcds_host.inputs.decimals import Decimals
from ltcds_host.inputs.table import Table, folded, read_table
from ltcds_host.inputs.text import FilePath, file_error, quoted

MAX_COLUMNS_LISTED = 12


def read_readings(path: FilePath, fields: Sequence[str]) -> list[tuple[str | None, ...]]:
    """The values of `fields` in each row, with their digits as written; None where missing."""
    if not fields:
        raise InputError("no fields were named; give --fields, such as humidity,temperature.")
    wanted = {folded(field) for field in fields}
    table = read_table(path, lambda cells: wanted <= {folded(cell) for cell in cells})
    columns = list(zip(_columns(table, fields), fields, strict=True))
    decimals = Decimals(path, table.delimiter)
    samples = [
        tuple([decimals.text(cells[column], line, field) for column, field in columns])
        for line, cells in table.rows()
    ]
    decimals.refuse_ambiguity()
    return samples


def _columns(table: Table, fields: Sequence[str]) -> list[int]:
    if table.header is not None:
        return [_column(table, table.header, field) for field in fields]
    if table.width != len(fields):
        raise file_error(
            table.path,
            table.first_line,
            f"no header names {', '.join(map(quoted, fields))}, and there are {table.width}"
            f" column(s) for {len(fields)} field(s). Add a header that names the columns.",
        )
    return list(range(table.width))


def _column(table: Table, header: list[str], field: str) -> int:
    names = [folded(name) for name in header]
    found = [column for column, name in enumerate(header) if name == field] or [
        column for column, name in enumerate(names) if name == folded(field)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"{len(found)} columns are named {quoted(field)}. Rename all but one."
    else:
        listed = ", ".join(map(quoted, header[:MAX_COLUMNS_LISTED]))
        more = ", ..." if len(header) > MAX_COLUMNS_LISTED else ""
        hint = suggestion(field, [name[:80].lower() for name in header])
        cause = f"there is no column {quoted(field)} among {listed}{more}.{hint}"
    raise file_error(table.path, table.first_line, cause)
