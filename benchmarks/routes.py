"""What routes from trees cost against Yen's: time to load, and trips served in one period of optimised tolls.

python benchmarks/routes.py SCENARIO [--scales 0.5 1] [--methods trees] [--set section.key=value]
"""

import argparse
import tempfile
import time
from pathlib import Path

import simtoll
from simtoll.inputs.scenario import Loader, parse_changes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--scales", type=float, nargs="+", default=[1.0], help="values of demand.scale")
    parser.add_argument("--methods", nargs="+", default=["yen", "trees"])
    parser.add_argument("--set", action="append", default=[], dest="changes")
    options = parser.parse_args()
    changes = {"clock.periods": 1, "tolls.tie_break": "none"} | parse_changes(options.changes)
    simtoll.load_scenario("paper")  # so that no method pays for the imports

    print("method  load (s)  routes a pair  scale  served     objective")
    for method in options.methods:
        loader, changes["routes.method"] = Loader(), method
        started = time.perf_counter()
        routes = loader.load(options.scenario, changes).routes
        found = f"{method:6}  {time.perf_counter() - started:8.2f}  {len(routes) / routes.pair_count:13.2f}"
        for scale in options.scales:
            scenario = loader.load(options.scenario, changes | {"demand.scale": scale})
            with tempfile.TemporaryDirectory() as scratch:
                periods = simtoll.simulate(scenario, Path(scratch, "run")).periods
            served = periods["served"].sum() / periods["demand"].sum()
            print(f"{found}  {scale:5g}  {served:6.1%}  {periods['objective'].sum():12,.0f}")


if __name__ == "__main__":
    main()
