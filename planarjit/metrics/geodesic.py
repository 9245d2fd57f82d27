"""The shortest way between two points of an ellipsoid, by Vincenty's series. Within 1e-9, or some nanometres."""

import math

from planarjit.runtime.jit import inline, kernel


@inline
def _arc(turn: float, first: float, second: float, flattening: float) -> tuple[float, float, float, float]:
    """For a difference of longitude on the auxiliary sphere: what it exceeds the true one by, and the arc's shape."""
    sines, cosine = math.sin(first) * math.sin(second), math.cos(first) * math.cos(second)
    north = math.sin(second - first) + 2 * math.sin(first) * math.cos(second) * math.sin(turn / 2) ** 2
    sine = math.hypot(math.cos(second) * math.sin(turn), north)
    arc = math.atan2(sine, sines + cosine * math.cos(turn))
    heading = cosine * math.sin(turn) / sine if sine > 0 else 0.0
    tilt = max(1 - heading**2, 0.0)
    middle = math.cos(arc) - 2 * sines / tilt if tilt > 0 else 0.0
    share = flattening / 16 * tilt * (4 + flattening * (4 - 3 * tilt))
    swept = arc + share * sine * (middle + share * math.cos(arc) * (2 * middle**2 - 1))
    return (1 - share) * flattening * heading * swept, arc, tilt, middle


@kernel
def geodesic(x: float, y: float, other_x: float, other_y: float, equator: float, flattening: float) -> float:
    """Longitudes and latitudes are in degrees."""
    east = abs(other_x - x) % 360
    east = math.radians(min(east, 360 - east))
    first = math.atan2((1 - flattening) * math.sin(math.radians(y)), math.cos(math.radians(y)))
    second = math.atan2((1 - flattening) * math.sin(math.radians(other_y)), math.cos(math.radians(other_y)))
    turn, high = east, math.pi
    if east < 3:
        for _ in range(40):
            turn, high = east + _arc(turn, first, second, flattening)[0], turn
            if turn == high:
                break
    else:  # near the antipode the iteration need not converge, so bisect; at it, the heading is undefined
        second += math.copysign(1e-9, first + second) * (abs(first + second) < 1e-9)
        for _ in range(52):
            middle = (turn + high) / 2
            turn, high = (
                (middle, high) if middle - east < _arc(middle, first, second, flattening)[0] else (turn, middle)
            )
    _, arc, tilt, middle = _arc(turn, first, second, flattening)
    u = tilt * (1 / (1 - flattening) ** 2 - 1)
    a, b = 1 + u / 16384 * (4096 + u * (-768 + u * (320 - 175 * u))), u / 1024 * (256 + u * (-128 + u * (74 - 47 * u)))
    last = b / 6 * middle * (4 * math.sin(arc) ** 2 - 3) * (4 * middle**2 - 3)
    lost = b * math.sin(arc) * (middle + b / 4 * (math.cos(arc) * (2 * middle**2 - 1) - last))
    return equator * (1 - flattening) * a * (arc - lost)
