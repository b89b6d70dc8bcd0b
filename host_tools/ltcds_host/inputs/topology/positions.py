"""A table of positions, in which motes within range hear each other perfectly."""

import unicodedata
from collections.abc import Sequence

from ltcds_host.common.geography import in_metres
from ltcds_host.inputs.columns import Columns
from ltcds_host.inputs.coordinates import metres, read_points
from ltcds_host.inputs.decimals import Decimals
from ltcds_host.inputs.names import Names
from ltcds_host.inputs.table import Row, Table
from ltcds_host.inputs.text import file_error, quoted
from ltcds_host.inputs.topology.graph import TooManyLinks, Topology, links_within


def read_positions(table: Table, columns: Columns, range_metres: float) -> Topology:
    names = Names(table)
    index = columns.index
    rows: dict[str, Row] = {}
    for line, cells in table.rows():
        name = cells[index["id"]] if "id" in index else str(len(rows))
        key = names.add(name, line)
        if key in rows:
            cause = f"the mote {quoted(name)} already has a position, on line {rows[key][0]}."
            raise file_error(table.path, line, cause)
        rows[key] = line, cells
    ids, labels = names.ids_and_labels()
    if "name" in index and not labels and index["name"] != index["id"]:
        given = {ids[key]: cells[index["name"]] for key, (_, cells) in rows.items()}
        labels = {mote: unicodedata.normalize("NFC", name) for mote, name in given.items() if name}
    places = _places(table, columns, list(rows.values()), range_metres)
    points = {ids[key]: place for key, place in zip(rows, places, strict=True)}
    try:
        links = links_within(points, range_metres)
    except TooManyLinks as error:
        raise file_error(table.path, None, f"{error} Use a shorter --range.") from None
    positions = {mote: (points[mote][0], points[mote][1]) for mote in links}
    return Topology(tuple(links), links, positions, labels)


def _places(
    table: Table, columns: Columns, rows: Sequence[Row], range_metres: float
) -> list[tuple[float, ...]]:
    """In metres, with heights if the table has any."""
    decimals = Decimals(table.path, table.delimiter)
    heights = _heights(table, columns.index["z"], rows, decimals) if "z" in columns.index else []
    points = read_points(table, columns, rows, decimals, range_metres)
    flat = []
    for (line, _), point in zip(rows, points, strict=True):
        if point is None:
            raise file_error(table.path, line, "the position is missing; every mote needs one.")
        flat.append(point)
    if columns.degrees:
        flat = in_metres(flat)
    return [(*point, *heights[at : at + 1]) for at, point in enumerate(flat)]


def _heights(table: Table, column: int, rows: Sequence[Row], decimals: Decimals) -> list[float]:
    heights = {
        line: metres(table, line, "z", decimals.text(cells[column], line, "z"))
        for line, cells in rows
    }
    given = [height for height in heights.values() if height is not None]
    for line, height in heights.items():
        if given and height is None:
            raise file_error(table.path, line, "z is missing; give it for every mote or for none.")
    return given
