"""What the tags of a way, a node or a relation mean under a profile."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeAlias

from planarjit.io.osm.profiles import Profile

Tags: TypeAlias = Mapping[str, str]

_DIRECTIONS = ("forward", "backward")
_BOTH = (True, True)
# A reversible road changes its direction by the hour, so neither can be relied on.
_ONEWAY = (
    dict.fromkeys(["yes", "true", "1"], (True, False))
    | dict.fromkeys(["-1", "reverse"], (False, True))
    | dict.fromkeys(["no", "false", "0", "alternating"], _BOTH)
    | {"reversible": (False, False)}
)
_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(?:[a-z-]+:zone:?)?([0-9]{1,4}(?:\.[0-9]{1,9})?) *([a-z/]*)", re.IGNORECASE | re.ASCII)


class Road(NamedTuple):
    """Speeds are in km/h, and 0 in a direction that is closed."""

    road_class: str
    forward: float
    backward: float


def way_keys(profile: Profile) -> set[str]:
    """All keys that `road_of` looks at."""
    directional = [*profile.modes, "access", "maxspeed"]
    return {
        "highway",
        "route",
        *directional,
        *(f"{key}:{direction}" for key in directional for direction in _DIRECTIONS),
        *profile.oneway_keys,
        *profile.speed_caps,
        *profile.closed_by,
        *profile.implied_oneway,
        *profile.contraflow,
    }


def road_of(tags: Tags, profile: Profile) -> Road:
    road_class = tags.get("highway", "ferry" if tags.get("route") == "ferry" else "")
    forward, backward = (
        _speed(tags, road_class, direction, profile) if is_open else 0.0
        for direction, is_open in zip(_DIRECTIONS, _open_directions(tags, profile), strict=True)
    )
    return Road(road_class=road_class, forward=forward, backward=backward)


def node_keys(profile: Profile) -> set[str]:
    """All keys that `is_blocked` looks at."""
    return {"barrier", "access", "locked", *profile.modes}


def is_blocked(tags: Tags, profile: Profile) -> bool:
    """Whether a node is a barrier that the traveller cannot pass."""
    if "barrier" not in tags:
        return False
    by_name = _access(tags, profile.modes, profile)
    if by_name is not None:
        return not by_name
    # A general permission does not get a car past a bollard.
    is_denied = _access(tags, ["access"], profile) is False or tags.get("locked") == "yes"
    return is_denied or tags["barrier"] not in profile.open_barriers


def restriction_of(tags: Tags, profile: Profile) -> str | None:
    """The kind of restriction that a relation puts on the traveller, such as "no_left_turn"; None for none."""
    is_for_others = tags.get("type") not in ("restriction", *profile.restriction_keys)
    if is_for_others or not set(_values(tags.get("except", ""))).isdisjoint(profile.modes):
        return None
    kind = next((tags[key] for key in profile.restriction_keys if key in tags), None)
    if kind is None or kind in ("none", "give_way", "stop") or kind.endswith("_on_red"):
        return None
    return kind


def _values(text: str) -> list[str]:
    return [value.strip() for value in text.split(";")]


def _has_any(tags: Tags, listed: Mapping[str, Collection[str]]) -> bool:
    return any(tags.get(key) in values for key, values in listed.items())


def _access(tags: Tags, keys: Collection[str], profile: Profile) -> bool | None:
    """What the first of these keys with a known value says; None if there is none."""
    for key in keys:
        if key in tags:
            values = set(_values(tags[key]))
            if not values.isdisjoint(profile.allowed):
                return True
            if not values.isdisjoint(profile.denied):
                return False
    return None


def _open_directions(tags: Tags, profile: Profile) -> tuple[bool, bool]:
    """Whether the one-way rules let the traveller go forward, and backward."""
    key = next((key for key in profile.oneway_keys if tags.get(key) in _ONEWAY), None)
    if key not in (None, "oneway"):
        return _ONEWAY[tags[key]]
    if _has_any(tags, profile.contraflow):
        return _BOTH

    forward, backward = _ONEWAY[tags[key]] if key else (True, not _has_any(tags, profile.implied_oneway))
    # A tag such as bicycle:backward=yes makes an exception.
    own_mode = profile.modes[:1]
    forward = forward or bool(_access(tags, [f"{mode}:forward" for mode in own_mode], profile))
    backward = backward or bool(_access(tags, [f"{mode}:backward" for mode in own_mode], profile))
    return forward, backward


def _speed(tags: Tags, road_class: str, direction: str, profile: Profile) -> float:
    """The speed in one direction, or 0 if the traveller has no access."""
    by_name = _access(tags, [key for mode in profile.modes for key in (f"{mode}:{direction}", mode)], profile)
    if by_name is None:
        is_denied = _access(tags, [f"access:{direction}", "access"], profile) is False
        speed = 0 if is_denied or _has_any(tags, profile.closed_by) else profile.speeds.get(road_class, 0)
    else:
        speed = (profile.speeds.get(road_class) or profile.speeds_if_allowed.get(road_class, 0)) if by_name else 0
    if speed == 0:
        return 0.0

    limit = _limit(tags.get(f"maxspeed:{direction}", ""), profile) or _limit(tags.get("maxspeed", ""), profile)
    if limit:
        speed = limit if profile.follows_maxspeed else min(speed, limit)
    caps = [by_value.get(tags[key], math.inf) for key, by_value in profile.speed_caps.items() if key in tags]
    return float(min([speed, *caps]))


def _limit(text: str, profile: Profile) -> float:
    """A posted limit in km/h: the lowest if there are several, and 0 if none can be understood."""
    limits = []
    for value in _values(text):
        if (number := _SPEED.fullmatch(value)) is not None:
            limits.append(float(number[1]) * _KMH_PER_UNIT.get(number[2].lower(), 0))
        else:
            limits.append(profile.named_speeds.get(value, profile.named_speeds.get(value.rpartition(":")[2], 0)))
    return min(filter(None, limits), default=0)
