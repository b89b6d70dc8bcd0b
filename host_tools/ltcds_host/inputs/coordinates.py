"""The positions in a table: metres, or degrees as maps and GPS receivers write them."""

import os
import re
import warnings
from collections.abc import Sequence

from ltcds_host.inputs.columns import AXES, Columns
from ltcds_host.inputs.decimals import Decimals, is_missing, is_number
from ltcds_host.inputs.table import Row, Table
from ltcds_host.inputs.text import file_error, quoted

MAX_METRES = 100_000_000  # more than any map grid on Earth
GPS_DECIMALS = 4  # 11 m as degrees, but a tenth of a millimetre as metres

Point = tuple[float, float]

_PART = r"(\d{1,3}(?:[.,]\d*)?|[.,]\d+)"
_ANGLE = re.compile(
    rf"([-+\u2212NSEW]?) ?{_PART}(?:(?: ?[°º:] ?| ){_PART}(?:(?: ?['\u2019\u2032:] ?| ){_PART})?)?"
    r" ?(?:[°º\"\u201d\u2033\u2032\u2019]|''?)? ?([NSEW]?)",
    re.ASCII,
)
_ANGLES = {  # the letters for plus and minus, and the limits
    "longitude": ("EW", -180, 360),
    "latitude": ("NS", -90, 90),
}


def read_points(
    table: Table, columns: Columns, rows: Sequence[Row], decimals: Decimals, reach: float
) -> list[Point | None]:
    """Each row's x and y, or longitude and latitude; None where both are missing.

    Bare x and y that lie within `reach` of each other may be degrees, and are questioned.
    """
    axes = AXES[columns.degrees]
    points: list[Point | None] = []
    for line, cells in rows:
        pair = [(axis, cells[columns.index[axis]]) for axis in axes]
        if columns.degrees:
            x, y = (_degrees(table, line, axis, cell) for axis, cell in pair)
        else:
            x, y = (
                metres(table, line, axis, decimals.text(cell, line, axis)) for axis, cell in pair
            )
        if (x is None) != (y is None):
            cause = f"{axes[y is None]} is missing, though {axes[x is None]} is given."
            raise file_error(table.path, line, cause)
        points.append(None if x is None or y is None else (x, y))
    decimals.refuse_ambiguity()
    if not columns.degrees and not columns.metres:
        _question_degrees(table, [point for point in points if point], reach)
    return points


def metres(table: Table, line: int, axis: str, text: str | None) -> float | None:
    if text is not None and abs(float(text)) > MAX_METRES:
        cause = f"{axis} is {quoted(text)}; it must be within {MAX_METRES:,} metres of 0."
        raise file_error(table.path, line, cause)
    return None if text is None else float(text)


def _degrees(table: Table, line: int, axis: str, cell: str) -> float | None:
    if is_missing(cell):
        return None
    letters, least, most = _ANGLES[axis]
    value = _angle(cell, letters)
    if value is None:
        cause = f"Write degrees like -12.3456 or 12°20'44\"{letters[1]}."
    elif not least <= value <= most:
        cause = f"It must be from {least} to {most} degrees. Are the columns swapped, or in metres?"
    else:
        return value - 360 if value > 180 else value
    raise file_error(table.path, line, f"{quoted(cell)} is not a {axis}. {cause}")


def _angle(cell: str, letters: str) -> float | None:
    if is_number(cell):
        return float(cell.replace(",", ".").replace("\u2212", "-"))
    match = _ANGLE.fullmatch(" ".join(cell.upper().split()))
    if not match:
        return None
    before, *texts, after = match.groups("")
    sign = before + after
    parts = [float(text.replace(",", ".")) for text in texts if text]
    if sign not in ("", "+", "-", "\u2212", *letters):
        return None
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        return None
    size: float = sum(part / 60**place for place, part in enumerate(parts))
    return size if sign in ("", "+", letters[0]) else -size


def _question_degrees(table: Table, points: list[Point], reach: float) -> None:
    """Degrees taken for metres put every mote in range of every other, and all looks well."""
    if len(set(points)) < 2:
        return
    axes = list(zip(*points, strict=True))
    numbers = [number for axis in axes for number in axis]
    smaller, larger = sorted(max(map(abs, axis)) for axis in axes)
    span = max(max(axis) - min(axis) for axis in axes)
    if smaller > 90 or larger > 360 or span > reach or not any(n % 1 for n in numbers):
        return
    as_degrees = "name the columns longitude and latitude"
    as_metres = "name them 'x (m)' and 'y (m)'"
    precise = 2 * sum(round(n, GPS_DECIMALS - 1) != n for n in numbers) > len(numbers)
    if larger > 1 and (span < 1 or precise):
        raise file_error(
            table.path,
            table.first_line,
            f"are x and y degrees or metres? As metres, the motes span only {span:.3g} m and all"
            f" hear each other. For degrees, {as_degrees}; for metres, {as_metres}.",
        )
    warnings.warn(
        f"{os.fspath(table.path)}: x and y were read as metres, so all the motes hear each other."
        f" Are they degrees? If so, {as_degrees}; if not, {as_metres}.",
        UserWarning,
        stacklevel=1,
    )
