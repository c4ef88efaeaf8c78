import pytest

from tests.roads.osm_maps import OsmMap

MIDDLE, WEST, EAST, NORTH, SOUTH = (0, 0), (-100, 0), (100, 0), (0, 100), (0, -100)


def crossroads():
    osm = OsmMap()
    return osm, {end: osm.way([end, MIDDLE]) for end in (WEST, EAST, NORTH, SOUTH)}


@pytest.mark.parametrize(
    ("kind", "targets", "banned"),
    [
        ("no_left_turn", [NORTH], {NORTH}),
        ("no_u_turn", [WEST], {WEST}),
        ("only_straight_on", [EAST], {NORTH, SOUTH, WEST}),
        ("only_straight_on", [EAST, SOUTH], {NORTH, WEST}),
    ],
)
def test_via_a_node(tmp_path, kind, targets, banned):
    osm, arm = crossroads()
    for target in targets:
        osm.restriction(arm[WEST], MIDDLE, arm[target], {"restriction": kind})
    network = osm.read(tmp_path)
    assert osm.bans(network) == {(WEST, MIDDLE, end) for end in banned}
    assert network.turns.banned.sum() == len(banned)


def test_via_ways_in_any_order_and_direction(tmp_path):
    osm, arm = crossroads()
    via = [osm.way([(0, 200), (0, 150), NORTH]), arm[NORTH]]
    osm.way([(0, 200), (0, 300)])
    osm.way([NORTH, (100, 100)])
    osm.restriction(arm[WEST], via, osm.way([(0, 200), (-100, 200)]), {"restriction": "no_u_turn"})
    network = osm.read(tmp_path)
    assert osm.bans(network) == {(WEST, MIDDLE, NORTH, (0, 200), (-100, 200))}
    assert not network.turns.banned.any()


def test_only_via_a_way_bans_leaving_it_at_either_end(tmp_path):
    osm, arm = crossroads()
    osm.way([NORTH, (100, 100)])
    osm.restriction(arm[WEST], [arm[NORTH]], osm.way([NORTH, (0, 200)]), {"restriction": "only_straight_on"})
    early = {(WEST, MIDDLE, end) for end in (WEST, EAST, SOUTH)}
    late = {(WEST, MIDDLE, NORTH, end) for end in ((100, 100), MIDDLE)}
    assert osm.bans(osm.read(tmp_path)) == early | late


def test_a_restriction_survives_where_two_ways_would_be_joined(tmp_path):
    osm = OsmMap()
    osm.restriction(osm.way([WEST, MIDDLE]), MIDDLE, osm.way([MIDDLE, EAST]), {"restriction": "no_entry"})
    assert osm.bans(osm.read(tmp_path)) == {(WEST, MIDDLE, EAST)}


def test_unusable_restrictions_are_counted_and_ban_nothing(tmp_path):
    osm, arm = crossroads()
    only = {"restriction": "only_straight_on"}
    osm.restriction(arm[WEST], MIDDLE, 9999, only)
    osm.restriction(arm[WEST], NORTH, arm[NORTH], only)
    osm.restriction(arm[WEST], MIDDLE, osm.way([(50, 50), MIDDLE], {"oneway": "yes"}), only)
    osm.restriction(osm.way([(-50, 50), MIDDLE, (50, -50)]), MIDDLE, arm[EAST], only)
    network = osm.read(tmp_path)
    assert not osm.bans(network)
    assert "4 of 4 left out" in network.notes[-1]


def test_a_bollard_bans_driving_through_but_leaves_both_sides_open(tmp_path):
    osm = OsmMap()
    osm.way([WEST, MIDDLE, EAST])
    osm.node(MIDDLE, {"barrier": "bollard"})
    network = osm.read(tmp_path)
    assert osm.bans(network) == {(WEST, MIDDLE, EAST), (EAST, MIDDLE, WEST)}
    assert network.edge_open.all()
