from hypothesis import given
from hypothesis import strategies as st

import simtoll
from simtoll.analysis.frontier import FrontierPoint
from simtoll.analysis.measures import Totals
from simtoll.views.frontier import scatter, show_frontier


def drawn(xs, ys):
    lines = scatter(xs, ys, "abcdefgh"[: len(xs)], "", 38).plain.splitlines()
    return [line.split("│")[1] for line in lines if "│" in line]


@given(st.lists(st.tuples(st.floats(0, 1e9), st.floats(-1e9, 1e9)), min_size=1, max_size=8))
def test_every_point_is_drawn_once(points):
    assert sorted("".join(drawn(*zip(*points, strict=True))).replace(" ", "")) == [*"abcdefgh"[: len(points)]]


def test_a_wide_range_is_spread_by_ratio():
    top, *_, bottom = drawn([1, 10, 100], [10, 10, 0])
    assert (top.index("a"), top.index("b"), bottom.index("c")) == (0, len(top) // 2, len(top) - 1)


def test_under_equilibrium_the_price_of_steadiness_is_gain(capsys):
    def point(slack, churn, gain):
        return FrontierPoint("steady", slack, Totals(churn=churn, gain=gain, objective=1000 - gain))

    scenario = simtoll.load_scenario("paper", {"response": "equilibrium"})
    show_frontier([point(0, 8.0, 200.0), point(0.1, 2.0, 180.0)], scenario)
    out = capsys.readouterr().out
    assert "b steady 0.1 2.00 180.0 10.0%" in " ".join(out.split())
    assert "objective" not in out
