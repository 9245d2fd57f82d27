"""Profiles: where a traveller may go and how fast, as plain data. `car.toml` explains each setting."""

import json
import math
import numbers
import tomllib
from collections.abc import Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError
from planarjit.io.tables.sources import is_path

PROFILES = ("car", "bike", "foot")
U_TURNS = ("anywhere", "junctions", "dead_ends")


class Profile(NamedTuple):
    """A checked profile. Speeds are in km/h."""

    modes: list[str]
    allowed: list[str]
    denied: list[str]
    oneway_keys: list[str]
    restriction_keys: list[str]
    u_turns: str
    open_barriers: list[str]
    follows_maxspeed: bool
    speeds: dict[str, float]
    speeds_if_allowed: dict[str, float]
    named_speeds: dict[str, float]
    speed_caps: dict[str, dict[str, float]]
    closed_by: dict[str, list[str]]
    implied_oneway: dict[str, list[str]]
    contraflow: dict[str, list[str]]


def osm_profile(name: str) -> dict[str, Any]:
    """Give a copy of a built-in profile for OpenStreetMap, to change and pass to `read`.

    docs/openstreetmap.md describes the settings.

    Parameters
    ----------
    name
        "car", "bike" or "foot".

    Returns
    -------
    dict
        Plain data, which `json.dump` can write.

    Raises
    ------
    InputError
        If there is no such profile.

    Examples
    --------
    >>> import planarjit as pj
    >>> wheelchair = pj.osm_profile("foot")
    >>> wheelchair["speeds"].pop("steps")
    2.5
    """
    check_choice(name, "name", PROFILES)
    return tomllib.loads(resources.files("planarjit.io.osm").joinpath(f"{name}.toml").read_text("utf-8"))


def checked_profile(profile: Any) -> Profile:
    """The profile for the option of `read`: a name, a dict, or a JSON or TOML file."""
    if isinstance(profile, str) and profile in PROFILES:
        return Profile(**osm_profile(profile))
    if isinstance(profile, Mapping):
        return _checked(profile, "the profile")
    if is_path(profile) and Path(profile).suffix.lower() in (".json", ".toml"):
        return _checked(_load(Path(profile)), f"the profile {profile}")
    raise InputError(f"profile is {profile!r}; give 'car', 'bike', 'foot', or a .json or .toml file of settings")


def _load(path: Path) -> Mapping[str, Any]:
    parse = json.loads if path.suffix.lower() == ".json" else tomllib.loads
    try:
        settings = parse(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"the profile {path} cannot be opened ({error.strerror}); check its name") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the profile {path} is malformed ({error}); correct it") from None
    if not isinstance(settings, dict):
        raise InputError(f"the profile {path} holds no table of settings; start from a copy of a built-in one")
    return settings


def _checked(given: Mapping[str, Any], source: str) -> Profile:
    settings = dict(given)
    if "base" in settings:
        check_choice(settings["base"], f"the base of {source}", PROFILES)
        settings = _merged(osm_profile(settings.pop("base")), settings)

    for name, value in settings.items():
        if name not in Profile._fields:
            raise InputError(f"{source} has the unknown setting {name!r}; choose from {', '.join(Profile._fields)}")
        fits, wanted = _KINDS[Profile.__annotations__[name]]
        if not fits(value):
            raise InputError(f"in {source}, {name} is malformed; give {wanted}")
    if missing := [name for name in Profile._fields if name not in settings]:
        raise InputError(f"{source} lacks {', '.join(missing)}; add them, or name a built-in one as its 'base'")
    check_choice(settings["u_turns"], f"u_turns in {source}", U_TURNS)
    return Profile(**settings)


def _merged(base: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key; any other value replaces that of the base."""
    for name, value in changes.items():
        are_tables = isinstance(value, Mapping) and isinstance(base.get(name), dict)
        base[name] = _merged(base[name], value) if are_tables else value
    return base


def _are_words(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(word, str) for word in value)


def _is_speed(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def _table_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda table: isinstance(table, Mapping) and _are_words(list(table)) and all(map(fits, table.values()))


_KINDS: dict[Any, tuple[Callable[[Any], bool], str]] = {
    str: (lambda value: isinstance(value, str), "a string"),
    bool: (lambda value: isinstance(value, bool), "true or false"),
    list[str]: (_are_words, "a list of strings"),
    dict[str, float]: (_table_of(_is_speed), "a table of speeds in km/h, none of them negative"),
    dict[str, list[str]]: (_table_of(_are_words), "a table with a list of values for each key"),
    dict[str, dict[str, float]]: (_table_of(_table_of(_is_speed)), "for each key, a table of speeds by its values"),
}
"""For each type of setting: its test, and its description."""
