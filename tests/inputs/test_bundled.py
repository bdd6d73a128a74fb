import runpy

import pytest

from simtoll import load_scenario
from simtoll.inputs.bundled import bundled_scenarios, description
from tests.inputs.files import routes_of


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_is_clean_described_and_has_a_map(name):
    scenario = load_scenario(name)
    assert scenario.notes == ()
    assert scenario.network.positions is not None
    assert description(bundled_scenarios()[name])


def test_the_generated_routes_are_the_papers_eight():
    assert list(routes_of(load_scenario("paper")).values()) == [
        *("u3|u4|u2", "u3|u6|u9|u7|u2"),
        *("u3|u4|u7|u10", "u3|u6|u9|u10"),
        *("u11|u6|u4|u2", "u11|u9|u7|u2"),
        *("u11|u9|u10", "u11|u6|u4|u7|u10"),
    ]


def test_the_city_is_what_its_script_writes(tmp_path):
    city = bundled_scenarios()["city"].with_suffix("")
    runpy.run_path(str(city / "generate.py"))["main"](tmp_path)
    for name in ("links.csv", "nodes.csv", "demand.csv"):
        assert (tmp_path / name).read_text() == (city / name).read_text()
