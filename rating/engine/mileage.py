from math import isqrt

from rating.engine.inputs import Point


def airline_miles(one: Point, other: Point) -> int:
    """V&H miles, rounded up at both steps (deltacom-tx 3.1.2)."""
    (v, h), (other_v, other_h) = one, other
    squares = (v - other_v) ** 2 + (h - other_h) ** 2
    tenth = (squares + 9) // 10
    root = isqrt(tenth)
    return root if root * root == tenth else root + 1
