"""Distances between stops."""

import math

Point = tuple[float, float]  # latitude and longitude, in degrees

_METRES_PER_DEGREE = 111_200


def metres(one: Point, other: Point) -> float:
    north, east = one[0] - other[0], (one[1] - other[1]) * math.cos(math.radians(one[0]))
    return _METRES_PER_DEGREE * math.hypot(north, east)


def parse_degrees(text: str) -> float:
    try:
        if abs(degrees := float(text.replace(",", "."))) <= 180:
            return degrees
    except ValueError:
        pass
    raise ValueError("expected degrees, such as -74.0276")
