import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import floyd_warshall

from simtoll.inputs.starter.osm.extract import Extract, Place, Way
from simtoll.inputs.starter.osm.streets import largest_part, merged, offset, stretches_of
from tests.builders import seeded

METRE = 1 / 111_195  # in degrees, at the equator


def kept_nodes(points, nodes, **tags):
    places = {node: Place(x * METRE, y * METRE) for node, (x, y) in enumerate(points)}
    stretches = list(stretches_of(Extract([Way(nodes, {"highway": "primary", **tags})], places)))
    return sorted({link.tail for link in merged(stretches, places)})


def test_a_hairpin_keeps_its_bends_and_a_wobble_does_not():
    hairpin = [(0, 0), (100, 5), (200, 0), (200, 40), (100, 45), (0, 40)]
    assert kept_nodes(hairpin, [0, 1, 2, 3, 4, 5]) == [0, 2, 3, 5]


def test_a_lone_ring_keeps_its_corners():
    square = [(0, 0), (50, 0), (100, 0), (100, 100), (0, 100)]
    assert kept_nodes(square, [0, 1, 2, 3, 4, 0], junction="roundabout") == [0, 2, 3, 4]


def test_degrees_of_longitude_shrink_to_the_north_and_wrap_round():
    assert offset(Place(179.9995, 60), Place(-179.9995, 60)) == pytest.approx(55.5975, rel=1e-5)


def fastest(links):
    minutes = np.full((9, 9), np.inf)
    for link in links:
        minutes[link.tail, link.head] = min(minutes[link.tail, link.head], link.minutes)
    return floyd_warshall(minutes)


WAYS = st.builds(
    Way,
    st.lists(st.integers(0, 8), min_size=2, max_size=6),
    st.fixed_dictionaries(
        {"highway": st.sampled_from(["primary", "service"]), "oneway": st.sampled_from(["yes", "no", "-1"])}
    ),
)


@seeded(150)
@given(st.lists(WAYS, min_size=1, max_size=4), st.sampled_from([5, 100]))
def test_dropping_and_merging_change_no_time_between_the_nodes_that_stay(ways, metres):
    places = {node: Place(node % 3 * metres * METRE, node // 3 * metres * METRE) for node in range(9)}
    stretches = list(stretches_of(Extract(ways, places)))
    links = merged(largest_part(stretches, []), places)
    nodes = sorted({node for link in links for node in link[:2]})
    before, after = (fastest(each)[np.ix_(nodes, nodes)] for each in (stretches, links))
    assert np.isfinite(after).all()
    assert after == pytest.approx(before)
