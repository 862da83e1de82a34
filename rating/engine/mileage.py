from math import isqrt

from rating.engine.inputs import Point


def airline_miles(one: Point, other: Point) -> int:
    """V&H miles, rounded up at both steps (deltacom-tx 3.1.2)."""
    tenth = -(-((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2) // 10)
    root = isqrt(tenth)
    return root if root * root == tenth else root + 1
