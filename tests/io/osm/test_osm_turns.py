"""Turn restrictions, against routes that are searched node by node."""

import heapq
import itertools
import math
import warnings

import numpy as np
import osmium
import pytest

import planarjit as pj
from tests.io.osm.maps import STREET, node, restriction, save, way

# A crossing at node 11, and one at node 13, which ways 2 and 5 join.
NODES = [node(number) for number in range(30)]
WAYS = {1: [10, 11], 2: [11, 12], 3: [11, 21], 4: [1, 11], 5: [13, 12], 6: [13, 23], 7: [13, 14], 8: [3, 13]}
TURNING_ANYWHERE = {"base": "car", "u_turns": "anywhere"}


def banned(tmp_path, *relations, profile=TURNING_ANYWHERE, tags=None, ways=WAYS):
    """Each banned turn as its ways."""
    listed = [way(number, nodes, STREET | (tags or {}).get(number, {})) for number, nodes in ways.items()]
    g = pj.read(save(tmp_path, *NODES, *listed, *relations), profile=profile)
    of_edge = g.attributes["way"].to_pylist()
    edges = ([turn["from_edge"], *turn["through"], turn["to_edge"]] for turn in g.turns.to_pylist())
    return sorted("".join(str(of_edge[edge]) for edge in turn) for turn in edges)


@pytest.mark.parametrize(
    ("kind", "members", "expected"),
    [
        ("no_left_turn", "w1:from n11:via w3:to", "13"),
        ("no_u_turn", "w1:from n11:via w1:to", "11"),
        ("only_straight_on", "w2:to w1:from n11:via n5:location_hint", "11 13 14"),
        ("only_u_turn", "w1:from n11:via w1:to", "12 13 14"),
        ("no_entry", "w1:from w4:from n11:via w3:to", "13 43"),
        ("no_exit", "w1:from n11:via w3:to w4:to", "13 14"),
        ("no_left_turn", "w1:from w2:via w5:via w6:to", "1256"),
        ("no_left_turn", "w6:from w2:via w5:via w1:to", "6521"),
        ("only_left_turn", "w1:from w2:via w5:via w6:to", "11 122 1255 1257 1258 13 14"),
        ("no_right_turn_on_red", "w1:from n11:via w4:to", ""),
        # The extract lacks way 99.
        ("no_left_turn", "w99:from n11:via w3:to", ""),
        ("no_left_turn", "w1:from n11:via w99:to", ""),
        ("no_left_turn", "w1:from w99:via w6:to", ""),
        ("only_left_turn", "w1:from n11:via w99:to", "11 12 13 14"),
    ],
)
def test_kinds(tmp_path, kind, members, expected):
    assert banned(tmp_path, restriction(1, kind, members)) == expected.split()


@pytest.mark.parametrize(
    ("tags", "bound"),
    [
        ({"restriction": "no_left_turn"}, "car bike"),
        ({"restriction": "no_left_turn", "except": "psv; bicycle"}, "car"),
        ({"restriction": "no_left_turn", "except": "motorcar"}, "bike"),
        ({"restriction": "no_left_turn", "restriction:bicycle": "give_way"}, "car"),
        ({"restriction": "no_left_turn", "type": "restriction:hgv"}, ""),
        ({"restriction": "no_left_turn", "type": "restriction:motorcar"}, "car"),
        ({"restriction:motor_vehicle": "no_left_turn"}, "car"),
        ({"restriction:foot": "no_left_turn"}, "foot"),
        ({"restriction:hgv": "no_left_turn"}, ""),
        ({"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, ""),
    ],
)
def test_who_is_bound(tmp_path, tags, bound):
    relation = restriction(1, None, "w1:from n11:via w3:to", tags)
    assert [name for name in ("car", "bike", "foot") if banned(tmp_path, relation, profile=name)] == bound.split()


def test_malformed_relations_give_one_warning(tmp_path):
    relations = [
        restriction(1, "no_left_turn", "w1:from n11:via w3:to"),
        restriction(2, "no_left_turn", "w1:from w3:to"),
        restriction(3, "no_left_turn", "w1:from n11:via w6:to"),
        restriction(4, "no_left_turn", "w1:from n13:via w6:to"),
        restriction(5, "no_left_turn", "w1:from w5:via w6:to"),
        restriction(6, "left", "w1:from n11:via w3:to"),
        restriction(7, "only_right_turn", "w1:from n11:via w4:to"),  # against a one-way street
        restriction(8, "no_left_turn", "w9:from n23:via w6:to"),  # from either side
        restriction(9, "no_left_turn", ""),
    ]
    with pytest.warns(UserWarning, match=r"8 malformed turn restrictions.*relation 2, 3, 4, 5, 6, \.\.\.") as told:
        assert banned(tmp_path, *relations, tags={4: {"oneway": "yes"}}, ways=WAYS | {9: [22, 23, 24]}) == ["13"]
    assert len(told) == 1


@pytest.mark.parametrize(
    ("u_turns", "expected"),
    [
        ("anywhere", "10 11 12 11 21"),
        ("junctions", "10 11 12 13 12 11 21"),
        ("dead_ends", "10 11 12 13 14 13 12 11 21"),
    ],
)
def test_where_a_route_turns_round(tmp_path, u_turns, expected):
    ways = [way(number, WAYS[number]) for number in (1, 2, 3, 5, 7)] + [way(6, [13, 23, 24])]
    path = save(tmp_path, *NODES, *ways, restriction(1, "no_left_turn", "w1:from n11:via w3:to"))
    g = pj.read(path, profile={"base": "car", "u_turns": u_turns})
    route = pj.shortest_paths(g, g.index_of(10)).path(g.index_of(21))
    assert " ".join(map(str, g.ids[route.vertices])) == expected


def breaks(steps, kind, ways, via):
    """Whether the last of these steps breaks a restriction. A step is a way, the node left and the node reached."""
    runs = [list(run) for _, run in itertools.groupby(steps, lambda step: step[0])]
    if via is not None:
        arrives = len(steps) > 1 and (steps[-2][0], steps[-2][2]) == (ways[0], via)
        return arrives and (steps[-1][0] == ways[1]) == kind.startswith("no_")
    return kind.startswith("no_") and [run[0][0] for run in runs[-len(ways) :]] == ways


def random_map(rng):
    """A grid with gaps, of which each block is a way; and restrictions, as kinds and walks."""
    blocks = [(n, n + step) for n in range(44) for step in (1, 10) if n % 10 < 4 and (n + step) % 10 < 4]
    blocks = [block[:: rng.choice([1, -1])] for block in blocks if rng.random() < 0.7]
    tags = [[{}, {}, {}, {"oneway": "yes"}, {"maxspeed:backward": "15"}][rng.integers(5)] for _ in blocks]
    steps = [(number, *ends) for number, ends in enumerate(blocks)]
    steps += [(number, b, a) for number, (a, b) in enumerate(blocks) if "oneway" not in tags[number]]

    rules = []
    for _ in range(8):
        walk = [steps[rng.integers(len(steps))]]
        for _ in range(rng.choice([1, 1, 2, 3])):
            seen = {end for step in walk for end in step[1:]}
            onward = [step for step in steps if step[1] == walk[-1][2] and step[2] not in seen]
            walk += [onward[rng.integers(len(onward))]] if onward else []
        if len(walk) > 1:
            rules.append((rng.choice(["no_left_turn", "only_left_turn"]), tuple(walk)))
    return blocks, tags, steps, rules


def searched_by_history(source, steps, time, rules):
    """Dijkstra's algorithm on the last three steps taken, with no turning round in the middle of any street."""

    def is_legal(walk):
        for kind, rule in rules:
            if kind.startswith("no_") and walk[-len(rule) :] == rule:
                return False
            for done in range(1, len(rule)) if kind.startswith("only_") else ():
                if walk[-done - 1 : -1] == rule[:done] and walk[-1] != rule[done]:
                    return False
        here = walk[-1][1]
        is_mid_street = len({step[0] for step in steps if here in step[1:]}) == 2 == sum(s[1] == here for s in steps)
        return not (is_mid_street and len(walk) > 1 and walk[-2][0] == walk[-1][0])

    distance, settled, heap = {}, set(), [(0.0, source, ())]
    while heap:
        total, here, past = heapq.heappop(heap)
        if past not in settled:
            settled.add(past)
            distance.setdefault(here, total)
            for step in steps:
                if step[1] == here and is_legal((*past, step)):
                    heapq.heappush(heap, (total + time[step[1:]], step[2], (*past, step)[-3:]))
    return distance


@pytest.mark.parametrize("seed", range(25))
def test_random_maps(tmp_path, seed):
    blocks, tags, steps, rules = random_map(np.random.default_rng(seed))
    relations = []
    for number, (kind, walk) in enumerate(rules):
        via = " ".join(f"w{step[0]}:via" for step in walk[1:-1]) or f"n{walk[0][2]}:via"
        relations.append(restriction(number, str(kind), f"w{walk[0][0]}:from {via} w{walk[-1][0]}:to"))
    ways = [way(number, ends, STREET | tags[number]) for number, ends in enumerate(blocks)]
    g = pj.read(save(tmp_path, *map(node, range(60)), *ways, *relations))

    time = {}
    for edge in g.to_arrow().to_pylist():
        time[edge["tail"], edge["head"]] = edge["time"]
        if not edge["directed"]:
            time[edge["head"], edge["tail"]] = edge["time"]
    for source in range(0, g.num_vertices, 2):
        expected = searched_by_history(g.ids[source], steps, time, rules)
        found = pj.shortest_paths(g, source, length="time").distance
        assert found == pytest.approx([expected.get(vertex, math.inf) for vertex in g.ids])


def restrictions_for_cars(path):
    """Each one's kind, its ways in order, and its node if it has one; read with none of our code."""
    for relation in osmium.FileProcessor(str(path), osmium.osm.RELATION):
        kind = relation.tags.get("restriction:motorcar", relation.tags.get("restriction"))
        members = [(member.role, member.type, member.ref) for member in relation.members]
        ways = [ref for wanted in ("from", "via", "to") for role, of, ref in members if (role, of) == (wanted, "w")]
        via = next((ref for role, of, ref in members if (role, of) == ("via", "n")), None)
        if kind and len(ways) > 1 and "motorcar" not in relation.tags.get("except", ""):
            yield kind, ways, via


def broken_restrictions(g, rules):
    """Those that some route breaks, of the routes from near each restriction to all vertices near it."""
    way_of = g.attributes["way"].to_numpy()
    broken = set()
    for number, (kind, ways, via) in enumerate(rules):
        on_from = np.flatnonzero(way_of == ways[0])
        for source in np.union1d(g.tail[on_from], g.head[on_from]):
            tree = pj.shortest_paths(g, source, length="time")
            near = np.argsort(np.hypot(*(g.xy - g.xy[source]).T))[:40]
            for target in near[np.isfinite(tree.distance[near])]:
                route = tree.path(target)
                ids = g.ids[route.vertices].tolist()
                steps = list(zip(way_of[route.edges].tolist(), ids, ids[1:], strict=False))
                after = [end for end in range(2, len(steps) + 1) if steps[end - 2][0] in ways]
                if any(breaks(steps[:end], kind, ways, via) for end in after):
                    broken.add(number)
    return broken


@pytest.mark.parametrize("city", ["monaco", "helsinki"])
def test_no_route_breaks_a_restriction(data, city):
    path = data / "osm" / f"{city}.osm.pbf"
    rules = list(restrictions_for_cars(path))
    with warnings.catch_warnings(action="error"):
        g = pj.read(path)
    assert not broken_restrictions(g, rules)
    assert len(broken_restrictions(g.without_turns(), rules)) > len(rules) / 3
