"""Which column of a table of links or of places is which, by the many names that people use."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ltcds_host.inputs.table import Table
from ltcds_host.inputs.text import file_error, quoted
from ltcds_host.inputs.units import bare_unit, folded, name_and_unit

_PLACE = "(?:site|plot|station|location|locality|point|logger|sensor|device)"
_NUMBER = "(?:id|no|nr|number)"
_FILLER = (
    "(?:pos|position|coords?|coordinates?|loc|location|point|site|plot|node|mote|local|grid"
    r"|utm\d*|gps|wgs(?:84)?|decimal|dd|dec)"
)


def _axis(*words: str) -> tuple[str, ...]:
    return (*words, f"{_FILLER}{{0,3}}(?:{'|'.join(words)}){_FILLER}{{0,3}}")


_NAMES = {  # patterns for each role, in order of preference, without spaces or punctuation
    "from": ("from", "src", "source", "sender", "tx", "transmitter"),
    "to": ("to", "dst", "dest", "destination", "receiver", "rx", "target"),
    "ratio": ("deliveryratio", "pdr", "prr", "packetdeliveryratio", "ratio", "delivery", "quality"),
    "channel": ("channel", "chan", "ch"),
    "id": ("id", f"mote{_NUMBER}", f"node{_NUMBER}", "mote", "node"),
    "name": ("name", f"(?:mote|node|{_PLACE})name", "mac", "label"),
    "place": (_PLACE, _PLACE + _NUMBER),
    "x": _axis("x", "easting", "east"),
    "y": _axis("y", "northing", "north"),
    "z": _axis("z", "height", "elevation", "altitude"),
    "longitude": _axis("longitude", "lon", "long", "lng"),
    "latitude": _axis("latitude", "lat"),
}
_PATTERNS = {role: [re.compile(name) for name in names] for role, names in _NAMES.items()}
_UNIT_WORD = re.compile(r" (?:in )?([cmk]?m|ft|feet|met(?:re|er)s?|deg(?:rees?)?|percent|pct)$")
_METRES = re.compile(r"|m|met(?:re|er)s?|m ?a\.? ?s\.? ?l\.?")
_DEGREES = re.compile(r"(?:°|deg(?:rees?)?|dd|decimal degrees|wgs ?84) ?(?:n|e|north|east)?")
_WEST_OR_SOUTH = re.compile(r"(?:°|deg(?:rees?)?)? ?(?:w|s|west|south)")
_PERCENT = ("%", "percent", "pct")

LINK_ROLES = ("from", "to", "ratio")
AXES = (("x", "y"), ("longitude", "latitude"))
NAME_ROLES = ("id", "name", "place")


@dataclass(frozen=True)
class Columns:
    index: dict[str, int]  # by role
    percent: bool = False  # the header says that ratios are percentages
    metres: bool = False  # the header says that x and y are in metres

    @property
    def are_links(self) -> bool:
        return "ratio" in self.index

    @property
    def degrees(self) -> bool:
        return "latitude" in self.index


def roles_in(cells: Iterable[str]) -> set[str]:
    names = {_name_and_unit(cell)[0] for cell in cells}
    return {
        role
        for role, patterns in _PATTERNS.items()
        if any(pattern.fullmatch(name) for pattern in patterns for name in names)
    }


def link_columns(table: Table) -> Columns:
    index = _find(table, (*LINK_ROLES, "channel"))
    return Columns(index, percent=_unit(table, index["ratio"]) in _PERCENT)


def place_columns(table: Table, heights: bool) -> Columns:
    """Those of the names and of one pair of axes: x and y if the table has both kinds."""
    roles = roles_in(table.header or ())
    axes = next((pair for pair in AXES if roles.issuperset(pair)), ())
    index = _find(table, (*NAME_ROLES, *axes, *["z"] * heights))
    if "x" in index and all(_DEGREES.fullmatch(_unit(table, index[axis])) for axis in "xy"):
        index["longitude"], index["latitude"] = index.pop("x"), index.pop("y")
    for role, column in index.items():
        unit = _unit(table, column)
        if role in ("x", "y", "z") and not _METRES.fullmatch(unit):
            cause = "is not in metres. Convert the positions."
        elif role in AXES[1] and _WEST_OR_SOUTH.fullmatch(unit):
            cause = "counts west or south. Use negative numbers, or put W or S in each cell."
        elif role in AXES[1] and unit and not _DEGREES.fullmatch(unit) and unit not in "ne":
            cause = "is not in degrees. Convert the positions, or name the columns x and y."
        else:
            continue
        heading = quoted((table.header or [])[column])
        raise file_error(table.path, table.first_line, f"{heading} {cause}")
    return Columns(index, metres="x" in index and bool(_unit(table, index["x"])))


def _find(table: Table, roles: Iterable[str]) -> dict[str, int]:
    names = [_name_and_unit(cell)[0] for cell in table.header or ()]
    index = {}
    for role in roles:
        for pattern in _PATTERNS[role]:
            found = [column for column, name in enumerate(names) if pattern.fullmatch(name)]
            if len(found) > 1 and role != "place":
                cause = f"two columns are named {role!r}, or could be. Rename one."
                raise file_error(table.path, table.first_line, cause)
            if found:
                index[role] = found[0]
                break
    return index


def _unit(table: Table, column: int) -> str:
    return _name_and_unit((table.header or [])[column])[1] or bare_unit(table.unit(column))


def _name_and_unit(cell: str) -> tuple[str, str]:
    name, unit = name_and_unit(folded(cell))
    if not unit and (match := _UNIT_WORD.search(name)):
        name, unit = name[: match.start()], match[1]
    return re.sub("[-. ]", "", name), bare_unit(unit)
