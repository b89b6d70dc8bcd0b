"""From longitude and latitude to a flat map in metres."""

from collections.abc import Sequence
from math import asin, atan2, cos, hypot, radians, sin, sqrt

EQUATOR_RADIUS_METRES = 6_378_137.0  # WGS 84, which GPS receivers use
ECCENTRICITY_SQUARED = 6.69437999014e-3

Point = tuple[float, float]


def in_metres(places: Sequence[Point]) -> list[Point]:
    """Each (longitude, latitude) as metres east and north of the middle of them all.

    The map touches the Earth there, so it serves at the poles and across the date line too.
    """
    if not places:
        return []
    points = [_from_earths_centre(radians(east), radians(north)) for east, north in places]
    x, y, z = (sum(axis) for axis in zip(*points, strict=True))
    longitude, latitude = atan2(y, x), atan2(z, hypot(x, y) * (1 - ECCENTRICITY_SQUARED))
    middle = _from_earths_centre(longitude, latitude)
    flat = []
    for point in points:
        x, y, z = (there - here for there, here in zip(point, middle, strict=True))
        outward = x * cos(longitude) + y * sin(longitude)
        east = y * cos(longitude) - x * sin(longitude)
        north = z * cos(latitude) - outward * sin(latitude)
        # Unrolled along the ground, or the far side of the Earth would fold onto the near one.
        half_angle = asin(min(hypot(x, y, z) / (2 * EQUATOR_RADIUS_METRES), 1))
        stretch = 2 * half_angle * EQUATOR_RADIUS_METRES / (hypot(east, north) or 1)
        flat.append((east * stretch, north * stretch))
    return flat


def _from_earths_centre(longitude: float, latitude: float) -> tuple[float, float, float]:
    radius = EQUATOR_RADIUS_METRES / sqrt(1 - ECCENTRICITY_SQUARED * sin(latitude) ** 2)
    return (
        radius * cos(latitude) * cos(longitude),
        radius * cos(latitude) * sin(longitude),
        radius * (1 - ECCENTRICITY_SQUARED) * sin(latitude),
    )
