"""The shortest way between two points of an ellipsoid, by Vincenty's series. Within 1e-9, or some nanometres.

The comments give Vincenty's symbols. His method finds the difference of longitude lambda on an auxiliary sphere.
"""

import math

from planarjit.runtime.jit import inline, kernel

_NEAR_ANTIPODE = 3  # radians of longitude


@inline
def _reduced_latitude(degrees: float, flattening: float) -> float:
    """U, the latitude on the auxiliary sphere, in radians."""
    return math.atan2((1 - flattening) * math.sin(math.radians(degrees)), math.cos(math.radians(degrees)))


@inline
def _arc(turn: float, first: float, second: float, flattening: float) -> tuple[float, float, float, float]:
    """For lambda = `turn` and two reduced latitudes, return lambda - L, sigma, cos² alpha and cos 2 sigma_m."""
    sines = math.sin(first) * math.sin(second)
    cosines = math.cos(first) * math.cos(second)
    north = math.sin(second - first) + 2 * math.sin(first) * math.cos(second) * math.sin(turn / 2) ** 2
    sin_arc = math.hypot(math.cos(second) * math.sin(turn), north)
    arc = math.atan2(sin_arc, sines + cosines * math.cos(turn))  # sigma

    heading = cosines * math.sin(turn) / sin_arc if sin_arc > 0 else 0.0  # sin alpha
    tilt = max(1 - heading**2, 0.0)  # cos² alpha
    middle = math.cos(arc) - 2 * sines / tilt if tilt > 0 else 0.0  # cos 2 sigma_m

    share = flattening / 16 * tilt * (4 + flattening * (4 - 3 * tilt))  # C
    swept = arc + share * sin_arc * (middle + share * math.cos(arc) * (2 * middle**2 - 1))
    return (1 - share) * flattening * heading * swept, arc, tilt, middle


@kernel
def geodesic(x: float, y: float, other_x: float, other_y: float, equator: float, flattening: float) -> float:
    """Return the distance in the unit of `equator`, the greater radius. Longitudes and latitudes are in degrees."""
    east = abs(other_x - x) % 360
    east = math.radians(min(east, 360 - east))  # L
    first = _reduced_latitude(y, flattening)
    second = _reduced_latitude(other_y, flattening)

    # Solve for lambda. Near the antipode the iteration need not converge, so bisect there.
    turn = east
    if east < _NEAR_ANTIPODE:
        for _ in range(40):
            previous = turn
            turn = east + _arc(turn, first, second, flattening)[0]
            if turn == previous:
                break
    else:
        if abs(first + second) < 1e-9:  # at the antipode itself the heading is undefined
            second += math.copysign(1e-9, first + second)
        high = math.pi
        for _ in range(52):
            trial = (turn + high) / 2
            if trial - east < _arc(trial, first, second, flattening)[0]:
                turn = trial
            else:
                high = trial

    # Turn the arc on the sphere into a length on the ellipsoid.
    _, arc, tilt, middle = _arc(turn, first, second, flattening)
    u = tilt * (1 / (1 - flattening) ** 2 - 1)  # u²
    a = 1 + u / 16384 * (4096 + u * (-768 + u * (320 - 175 * u)))
    b = u / 1024 * (256 + u * (-128 + u * (74 - 47 * u)))
    last_term = b / 6 * middle * (4 * math.sin(arc) ** 2 - 3) * (4 * middle**2 - 3)
    correction = b * math.sin(arc) * (middle + b / 4 * (math.cos(arc) * (2 * middle**2 - 1) - last_term))  # delta sigma
    return equator * (1 - flattening) * a * (arc - correction)
