"""What tags mean to each traveller, and profiles of the user's own."""

import json
import shutil
from importlib import resources

import numpy as np
import pytest

import planarjit as pj
from tests.io.osm.maps import node, save, way

# The tags of a way, and its speeds forward and backward.
CASES = {
    "car": [
        ("highway=residential", 30, 30),
        ("highway=footway", 0, 0),
        ("highway=construction", 0, 0),
        ("route=bus", 0, 0),
        ("highway=residential,access=private", 0, 0),
        ("highway=residential,access=no,motorcar=yes", 30, 30),
        ("highway=residential,vehicle=yes,motor_vehicle=no", 0, 0),
        ("highway=residential,motor_vehicle=delivery; destination", 30, 30),
        ("highway=residential,motorcar=unknown,access=no", 0, 0),
        ("highway=residential,motor_vehicle:backward=no", 30, 0),
        ("highway=track,access=yes", 0, 0),
        ("highway=track,motor_vehicle=yes", 15, 15),
        ("route=ferry,motorcar=yes", 15, 15),
        ("highway=service,area=yes", 0, 0),
        ("highway=residential,oneway=yes", 30, 0),
        ("highway=residential,oneway=-1", 0, 30),
        ("highway=residential,oneway=reversible", 0, 0),
        ("highway=residential,oneway=yes,oneway:bicycle=no,cycleway=opposite", 30, 0),
        ("highway=residential,junction=roundabout", 30, 0),
        ("highway=residential,junction=roundabout,oneway=no", 30, 30),
        ("highway=motorway", 110, 0),
        ("highway=primary,maxspeed=80", 80, 80),
        ("highway=primary,maxspeed=30 mph", 48.28032, 48.28032),
        ("highway=primary,maxspeed=10 knots", 18.52, 18.52),
        ("highway=primary,maxspeed=70;50", 50, 50),
        ("highway=primary,maxspeed=DE:rural", 100, 100),
        ("highway=primary,maxspeed=IT:urban", 50, 50),
        ("highway=primary,maxspeed=DE:zone:30", 30, 30),
        ("highway=primary,maxspeed=signals", 60, 60),
        ("highway=primary,maxspeed=0", 60, 60),
        ("highway=primary,maxspeed=70,maxspeed:backward=40", 70, 40),
        ("highway=primary,maxspeed=70,surface=gravel", 40, 40),
    ],
    "bike": [
        ("highway=motorway", 0, 0),
        ("highway=trunk,motorroad=yes", 0, 0),
        ("highway=primary,maxspeed=80", 15, 15),
        ("highway=primary,maxspeed=10", 10, 10),
        ("highway=primary,bicycle=use_sidepath", 0, 0),
        ("highway=primary,motor_vehicle=no", 15, 15),
        ("highway=footway", 0, 0),
        ("highway=footway,bicycle=yes", 10, 10),
        ("highway=footway,bicycle=dismount", 5, 5),
        ("highway=residential,oneway=yes", 15, 0),
        ("highway=residential,oneway=yes,oneway:bicycle=no", 15, 15),
        ("highway=residential,oneway=yes,cycleway:left=opposite_lane", 15, 15),
        ("highway=residential,oneway=yes,bicycle:backward=yes", 15, 15),
        ("highway=residential,oneway:bicycle=yes", 15, 0),
    ],
    "foot": [
        ("highway=motorway", 0, 0),
        ("highway=primary,oneway=yes,junction=roundabout,maxspeed=50", 5, 5),
        ("highway=primary,foot=no", 0, 0),
        ("highway=service,access=private,foot=yes", 5, 5),
        ("highway=steps,oneway:foot=yes", 2.5, 0),
        ("route=ferry", 15, 15),
    ],
}


def parsed(text):
    return dict(tag.split("=") for tag in text.split(",") if tag)


@pytest.mark.parametrize("profile", CASES)
def test_speeds_and_directions(tmp_path, profile):
    cases = CASES[profile]
    nodes = [node(number) for number in range(2 * len(cases))]
    ways = [way(number, [2 * number, 2 * number + 1], parsed(case[0])) for number, case in enumerate(cases)]
    g = pj.read(save(tmp_path, *nodes, *ways), profile=profile)

    speed = np.zeros(len(nodes))  # by the node that is left
    kmh = 3.6 * g.weights["length"] / g.weights["time"]
    speed[g.ids[g.tail]] = kmh
    speed[g.ids[g.head[~g.directed]]] = kmh[~g.directed]
    assert [(case[0], *found) for case, found in zip(cases, speed.reshape(-1, 2).round(6), strict=True)] == cases
    assert np.count_nonzero(~g.directed) == sum(forward == backward > 0 for _, forward, backward in cases)


@pytest.mark.parametrize(
    ("tags", "passing"),
    [
        ("barrier=bollard", "bike foot"),
        ("barrier=bollard,access=yes", "bike foot"),
        ("barrier=bollard,motorcar=yes", "car bike foot"),
        ("barrier=gate", "car bike foot"),
        ("barrier=gate,access=private,foot=yes", "foot"),
        ("barrier=gate,locked=yes", ""),
        ("barrier=stile", "foot"),
        ("barrier=wall", ""),
        ("old_barrier=wall", "car bike foot"),
    ],
)
def test_barriers(tmp_path, tags, passing):
    path = save(tmp_path, node(1), node(2, tags=parsed(tags)), node(3), way(1, [1, 2, 3]))
    for profile in CASES:
        g = pj.read(path, profile=profile)
        assert (g.num_components == 1) == (profile in passing)
        assert sorted(g.ids) == ([1, 3] if profile in passing else [-1, 1, 2, 3])
        assert g.weights["length"].sum() == pytest.approx(222.639, abs=1e-3)  # both sides reach the barrier


@pytest.fixture
def street(tmp_path):
    return save(tmp_path, node(1), node(2), node(3), way(1, [1, 2]), way(2, [2, 3], {"highway": "service"}))


def speeds(g):
    return (3.6 * g.weights["length"] / g.weights["time"]).round(6).tolist()


def test_own_profiles(tmp_path, street):
    own = pj.osm_profile("car")
    own["speeds"]["residential"] = 20
    (tmp_path / "own.json").write_text(json.dumps(own))
    (tmp_path / "own.toml").write_text('base = "car"\n[speeds]\nresidential = 20\n')
    for profile in own, tmp_path / "own.json", str(tmp_path / "own.toml"):
        assert speeds(pj.read(street, profile=profile)) == [20, 15]
    assert speeds(pj.read(street, profile={"base": "car", "speeds": {"service": 0}})) == [30]
    assert speeds(pj.read(street)) == [30, 15]


@pytest.mark.parametrize("name", CASES)
def test_a_copy_of_a_built_in_profile_passes_the_checks(tmp_path, street, name):
    copy = shutil.copy(resources.files("planarjit.io.osm") / f"{name}.toml", tmp_path)
    assert speeds(pj.read(street, profile=copy)) == speeds(pj.read(street, profile=name))


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("lorry", "give 'car', 'bike', 'foot'"),
        (3, "give 'car', 'bike', 'foot'"),
        ("absent.toml", "cannot be opened"),
        ({"speeds": {}}, "lacks modes"),
        ({"base": "bus"}, "base of the profile"),
        ({"base": "car", "speed": {}}, "unknown setting 'speed'"),
        ({"base": "car", "speeds": {"service": -1}}, "speeds is malformed"),
        ({"base": "car", "speeds": {"service": float("nan")}}, "speeds is malformed"),
        ({"base": "car", "modes": "hgv"}, "a list of strings"),
        ({"base": "car", "u_turns": "never"}, "u_turns"),
        ({"base": "car", "speeds": {"service": 0, "residential": 0}}, "no roads that are open"),
    ],
)
def test_bad_profiles(street, profile, message):
    with pytest.raises(pj.InputError, match=message):
        pj.read(street, profile=profile)


@pytest.mark.parametrize(("name", "text"), [("p.json", "{"), ("p.json", "[]"), ("p.toml", "speeds = = 1")])
def test_bad_profile_files(tmp_path, street, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(pj.InputError, match=name):
        pj.read(street, profile=tmp_path / name)
