"""Whether a topology file holds links or positions, by its header or else by its shape."""

import re
from dataclasses import replace

from ltcds_host.inputs.columns import (
    AXES,
    LINK_ROLES,
    Columns,
    link_columns,
    place_columns,
    roles_in,
)
from ltcds_host.inputs.table import Table
from ltcds_host.inputs.text import file_error, quoted

_POSITION_ROLES = ("id", "x", "y", "z")
_K7_COLUMNS = {"from": 1, "to": 2, "channel": 3, "ratio": 5}
_K7_WIDTH = 7  # datetime, src, dst, channel, mean_rssi, pdr, tx_count
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")
_EXPECTED = (
    "Name the columns from,to,ratio for links, or name,x,y or name,latitude,longitude for"
    " positions."
)


def is_header(cells: list[str]) -> bool:
    roles = roles_in(cells)
    return any(roles.issuperset(needed) for needed in (LINK_ROLES, *AXES))


def find_columns(table: Table, has_range: bool) -> Columns:
    """Among positions, the column that tells the motes apart has the role `id`."""
    if table.header is None:
        return _by_shape(table, has_range)
    if not is_header(table.header):
        cause = f"the header {quoted(','.join(table.header))} lacks a column that is needed."
        raise file_error(table.path, table.first_line, f"{cause} {_EXPECTED}")
    if roles_in(table.header).issuperset(LINK_ROLES):
        return link_columns(table)
    columns = place_columns(table, heights=True)
    index = dict(columns.index)
    place = index.pop("place", None)
    if "id" not in index:
        if "name" in index:
            index["id"] = index.pop("name")
        elif not roles_in(table.header[:1]) - {"place"}:
            index["id"] = 0
    if place is not None and "name" not in index and _are_unique(table, place):
        index["name" if "id" in index else "id"] = place
    return replace(columns, index=index)


def _are_unique(table: Table, column: int) -> bool:
    """Several motes may share a plot, which then names none of them."""
    cells = [cells[column] for _, cells in table.rows()]
    return all(cells) and len(set(cells)) == len(cells)


def _by_shape(table: Table, has_range: bool) -> Columns:
    if table.width == _K7_WIDTH and _DATE.match(next(table.rows())[1][0]):
        return Columns(_K7_COLUMNS)
    if table.width == len(LINK_ROLES) and not has_range:
        return Columns({role: column for column, role in enumerate(LINK_ROLES)})
    if table.width in (3, 4) and has_range:
        return Columns({role: column for column, role in enumerate(_POSITION_ROLES[: table.width])})
    cause = f"there is no header to say what these {table.width} column(s) are."
    hint = " Positions also need --range." if not has_range else ""
    raise file_error(table.path, table.first_line, f"{cause} {_EXPECTED}{hint}")
