import numpy as np
import pytest

from tests.builders import build

LINKS = dict.fromkeys("ab", (1, 1))


def rules(**keys):
    return build(LINKS, [["a"]], [[1]], {"tolls": keys}).rules


def test_bounds_move_inwards_onto_the_tick():
    made = rules(min=0.1, max=0.95, tick=0.3, tollable=["b"])
    assert (made.low.tolist(), made.high.tolist()) == ([0, 0.3], [0, 0.9])


def test_a_step_is_a_whole_number_of_ticks():
    made = rules(tick=0.1, max_step=0.35).after(np.array([0.1, 2.0]))
    assert (made.low.tolist(), made.high.tolist()) == ([0, 1.7], [0.4, 2.3])


@pytest.mark.parametrize(
    ("toll", "cause"),
    [(np.nan, "finite"), (np.inf, "finite"), (-0.5, "outside"), (2.5, "outside"), (0.7, "tick")],
)
def test_a_breach_names_the_link_and_the_cause(toll, cause):
    breach = rules(max=2, tick=0.5).breach(np.array([1.5, toll]), np.array(["a", "b"]))
    assert "link b" in breach
    assert cause in breach


def test_a_cordon_makes_the_links_that_enter_it_tollable(folder):
    rows = ["enters,1,2,0", "within,2,3,0", "leaves,3,4,0", "crosses,3,1,1", "outside,4,1,1"]
    links = "link,from,to,two_way,minutes,capacity\n" + "".join(f"{row},2,99\n" for row in rows)
    scenario = folder.load({"tolls.cordon": [2, 3]}, links=links)
    assert scenario.network.links[scenario.rules.movable].tolist() == ["enters", "crosses"]
