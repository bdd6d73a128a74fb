"""simtoll's time and memory, each beside a baseline from the same run.

python benchmarks/speed.py [PART ...] [--tntp FOLDER] [--scale FACTOR]
"""

import argparse
import contextlib
import io
import logging
import tempfile
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from baseline import Road
from measure import Cost, command, python, run, set_options

import simtoll
from simtoll.equilibrium.assignment_model import AssignmentModel
from simtoll.equilibrium.normal_day import NormalDay
from simtoll.model.demand import pair_trips
from simtoll.model.scenario import Scenario
from simtoll.runs.runner import simulation_of
from simtoll.simulation.demand import draw_trips
from simtoll.solvers.threads import one_blas_thread
from simtoll.workers import core_count

RIVALS = ("pytraf", "aequilibrae")  # each is measured where it is installed
HOUR = {
    "response": "equilibrium",
    "tolls.policy": "none",
    "clock.periods": 1,
    "clock.period_minutes": 60,
    "demand.profile": "flat",
    "demand.process": "fixed",
}
MORNING = {
    "clock.start": "06:00",
    "clock.periods": 16,
    "demand.profile": "commute",
    "demand.process": "poisson",
}


def paper(city: str, scale: float) -> None:
    """2,000 periods of the paper's network, as whole commands."""
    plain = python(Path(__file__).with_name("baseline.py"), 2000, "log.csv")
    print(f"  {'baseline.py':22}{plain}")
    for solver, tie_break in (
        ("gurobi", "none"),
        ("highs", "none"),
        ("gurobi", "steady"),
        ("highs", "steady"),
    ):
        keys = {"clock.periods": 2000, "demand.process": "poisson"}
        cost = run("paper", keys | {"solver.name": solver, "tolls.tie_break": tie_break})
        print(f"  {f'{solver}, {tie_break}':22}{cost}  {cost.seconds / plain.seconds:.2f} of the baseline")


def equilibrium(city: str, scale: float) -> None:
    """An untolled hour with everybody travelling: CPU time of solving alone, on one core."""
    scenario = simtoll.load_scenario(city, HOUR | {"demand.scale": scale})
    network, trips = scenario.network, pair_trips(draw_trips(scenario, 1, {}).new)
    rivals = [name for name in RIVALS if find_spec(name)]
    if network.two_way.any() or network.closed.any() or any(len(n) > 1 for n in scenario.zones.values()):
        print("  no rival takes two-way links, closed links or zones of several nodes")
        rivals = []

    def line(name: str, seconds: float, flows: np.ndarray) -> str:
        return f"  {name:22}{seconds:8.3f} s, gap {_gap(scenario, trips, flows):.1e}"

    for gap in (1e-4, 1e-6):
        model = AssignmentModel(scenario.with_keys("solver", equilibrium_gap=gap))
        with one_blas_thread():
            began = time.process_time()
            ours = NormalDay(model, scenario.split(trips)).equilibrium.loads
            seconds = time.process_time() - began
            print(line(f"simtoll to {gap:.0e}", seconds, ours), flush=True)
            for name in rivals:
                try:
                    theirs, flows = import_module(f"{name}_rival").assign(scenario, trips, gap)
                except NotImplementedError as obstacle:
                    print(f"  {name} is left out: {obstacle}")
                    continue
                apart = np.abs(flows - ours).sum() / ours.sum()
                against = f"simtoll takes {seconds / theirs:.3f} of it; flows differ by {apart:.3%}"
                print(f"{line(name, theirs, flows)}; {against}", flush=True)


def schemes(city: str, scale: float) -> None:
    """Charges on the ends of the ten links with most delay, in seconds a period."""
    keys = MORNING | {"response": "equilibrium", "clock.periods": 8, "clock.period_minutes": 30}
    scenario = simtoll.load_scenario(city, keys | {"demand.scale": scale, "tolls.policy": "none"})
    links, network = (
        next(iter(simulation_of(scenario.changed({"clock.start": "08:00"})))).links,
        scenario.network,
    )
    worst = np.argsort(-links.delay * links.flow)[:10]
    area = {
        "name": "area",
        "area": network.nodes[np.union1d(network.tail[worst], network.head[worst])].tolist(),
    }
    once, step = area | {"per": "trip"}, {"price": {"07:00": 0.5, "09:00": 0}}
    options: dict[str, dict] = {
        "baseline: by passage": {"charges": [area | {"price": 0.2}]},
        "paid once": {"charges": [once | {"price": 0.5}]},
        "one open price": {"charges": [once]},
        "two open prices": {"charges": [once, {"name": "all"}]},
        "a step": {"charges": [once | step]},
        "a step, settled": {"charges": [once | step], "shift.window": 60},
    }
    for name, changes in options.items():
        changed, began = scenario.changed(changes | {"tolls.policy": "welfare"}), time.perf_counter()
        periods = sum(1 for _ in simulation_of(changed))
        print(f"  {name:22}{(time.perf_counter() - began) / periods:6.2f} s", flush=True)


def hour(city: str, scale: float) -> None:
    """An untolled hour with its bound and its vehicles, as a whole command. The baseline has neither."""
    keys = HOUR | {"demand.scale": scale}
    print(f"  {'simtoll check':22}{command('check', city, *set_options(keys))}", flush=True)
    print(f"  {'simtoll run':22}{run(city, keys)}")


def day(city: str, scale: float) -> None:
    """A commuter day of quarter-hours, as whole commands. The baseline sets no tolls."""
    keys = MORNING | {"clock.start": "00:00", "clock.periods": 96, "demand.scale": scale}
    for response, policy, jobs in (
        ("paper", "none", 1),
        ("paper", "capped", 1),
        ("equilibrium", "welfare", 1),
        ("equilibrium", "welfare", core_count()),
    ):
        cost = run(city, keys | {"response": response, "tolls.policy": policy}, jobs)
        print(f"  {f'{response}, {policy}, --jobs {jobs}':32}{cost}", flush=True)


def driving(city: str, scale: float) -> None:
    """Vehicles a second over an untolled peak hour, without start-up."""
    keys = MORNING | {
        "clock.start": "07:30",
        "clock.periods": 4,
        "demand.scale": scale,
        "tolls.policy": "fixed",
    }
    scenario = simtoll.load_scenario(city, keys)
    routes, flows = scenario.routes, [record.route_vehicles for record in simulation_of(scenario)]
    legs = [scenario.network.minutes[routes.links_of(route)].tolist() for route in range(len(routes))]

    def show(name: str, seconds: float) -> None:
        print(f"  {name:22}{np.sum(flows) / seconds:12,.0f}")

    road, began = Road(io.StringIO()), time.perf_counter()
    for each in flows:
        road.run_period(legs, each, [0.0] * len(routes))
    road.env.run()
    show("baseline.py", time.perf_counter() - began)
    for queues in (False, True):
        for engine in ("agents", "batch"):
            simulation = simulation_of(scenario.with_keys("traffic", engine=engine, queues=queues))
            began = time.perf_counter()
            solving = sum(record.figures.seconds for record in simulation)
            show(engine + ", queues" * queues, time.perf_counter() - began - solving)
    if find_spec("uxsim"):
        from uxsim_rival import vehicles_per_second

        for name, compiled in (("UXsim", False), ("UXsim, C++ engine", True)):
            speed = vehicles_per_second(scenario, flows, compiled)
            print(f"  {name:22}{speed:12,.0f}  (its traffic model is richer)")


def growth(city: str, scale: float) -> None:
    """Ten times the periods and the vehicles, as whole commands."""

    def cost(periods: int, factor: float) -> Cost:
        return run(city, {"tolls.policy": "fixed", "clock.periods": periods, "demand.scale": scale * factor})

    for name, small, large in (
        ("periods", cost(192, 10), cost(1920, 10)),
        ("vehicles", cost(96, 10), cost(96, 100)),
    ):
        longer, larger = large.seconds / small.seconds, large.megabytes / small.megabytes
        print(f"  {name:10}{small}  ->{large}  {longer:.1f} x time, {larger:.2f} x memory")


def study(city: str, scale: float) -> None:
    """The bundled study, on one job and on two."""
    one, two = (command("study", "stability", "--jobs", n, "--out", f"jobs{n}").seconds for n in (1, 2))
    print(f"  one job {one:.1f} s, two jobs {two:.1f} s: {two / one:.2f} of the time")


def _gap(scenario: Scenario, trips: np.ndarray, flows: np.ndarray) -> float:
    """The relative gap from link flows alone, so that any program's are measured alike."""
    model = AssignmentModel(scenario)
    curves, pairs = model.curves(), np.flatnonzero(trips)
    minutes = curves.minutes(flows)
    least = model.shortest_paths(pairs).run(curves.for_search(minutes)).least_cost
    return minutes @ flows / (trips[pairs] @ least) - 1


def main() -> None:
    in_order = (equilibrium, hour, day, schemes, paper, driving, growth, study)
    parts = {part.__name__: part for part in in_order}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all of {', '.join(parts)}")
    parser.add_argument("--tntp", type=Path, help="a folder of TNTP files, in place of the bundled city")
    parser.add_argument("--scale", type=float, default=1.0, help="demand.scale for that network")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    logging.getLogger("simtoll").setLevel(logging.ERROR)
    source = options.tntp and options.tntp.resolve()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        if source:
            command("init", "network", "--from", source)
        for name in options.parts or parts:
            print(f"{name}: {parts[name].__doc__}", flush=True)
            parts[name]("network" if source else "city", options.scale)


if __name__ == "__main__":
    main()
