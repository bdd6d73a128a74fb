"""simtoll's figures beside reference ones, and three policies on the same travellers who choose.

python benchmarks/validation.py [--tntp FOLDER]

It exits 1 if a figure is off. docs/background/validation.md gives the source of each.
"""

import argparse
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import simtoll

# With these the objective is the total travel time, and tolls are in minutes.
TEXTBOOK = {"wtp.elastic": False, "wtp.value_of_time": 1, "solver.equilibrium_gap": 1e-10}
PEAK = {
    "response": "equilibrium",
    "seed": 1,
    "clock.start": "07:00",
    "clock.period_minutes": 15,
    "clock.periods": 8,
    "demand.process": "poisson",
    "tolls.tie_break": "steady",
}
KM_PER_MILE = 1.609344
RISE_AND_FALL = {"demand.profile": [0.7, 0.8, 0.9, 1.0, 1.0, 0.9, 0.8, 0.7]}


class Figure(NamedTuple):
    name: str
    found: float
    reference: float
    allowed: float
    may_be_lower: bool = False

    @property
    def holds(self) -> bool:
        excess = self.found - self.reference
        return (excess if self.may_be_lower else abs(excess)) <= self.allowed

    def __str__(self) -> str:
        form = "15,.2f" if self.reference else "15.2g"
        numbers = f"{self.found:{form}}{self.reference:{form}}{self.allowed:9g}"
        verdict = "ok: no higher" if self.may_be_lower else "ok"
        return f"  {self.name:34}{numbers}  {verdict if self.holds else 'OFF'}"


def paper() -> Iterator[Figure]:
    run = simtoll.simulate(simtoll.load_scenario("paper", {"tolls.policy": "linear"}))
    yield Figure("objective", run.totals()["objective"], 1752, 1e-6)


def braess() -> Iterator[Figure]:
    """Links take 10 x, 50 + x or 10 + x minutes. A curve needs some free-flow time, so 10 x gets a trace."""
    steep, slow, shortcut = (1e-6, 1e7), (50, 1 / 50), (10, 1 / 10)
    rows = [("s", "a", *steep), ("b", "t", *steep), ("a", "t", *slow), ("s", "b", *slow)]
    links = pd.DataFrame([*rows, ("a", "b", *shortcut)], columns=["from", "to", "minutes", "alpha"])
    links = links.assign(link=links["from"] + links["to"], capacity=1, beta=1)
    hour = _hour(links, pd.DataFrame({"origin": ["s"], "destination": ["t"], "trips": [6]}))
    yield Figure("total time, no tolls", _untolled(hour).totals()["objective"], 552, 1e-4)
    yield Figure("total time, optimum", _tolled(hour).totals()["objective"], 498, 1e-4)


def nine_node() -> Iterator[Figure]:
    hour = simtoll.load_scenario("nine_node")
    optimum = _tolled(hour).totals()
    yield Figure("total time, no tolls", _untolled(hour).totals()["objective"], 2455.87, 0.005)
    yield Figure("total time, optimum", optimum["objective"], 2253.92, 0.005)
    yield Figure("revenue at marginal cost", optimum["revenue"], 1493.53, 0.005)
    yield Figure("least revenue", _tolled(hour, "cheapest").totals()["revenue"], 887.57, 0.005)
    yield Figure("fewest tolled links", (_tolled(hour, "fewest").links.toll > 0).sum(), 5, 0)


def sioux_falls(hour: simtoll.Scenario, best_flows: Path) -> Iterator[Figure]:
    untolled, optimum = _untolled(hour), _tolled(hour).totals()
    yield Figure("total time, no tolls", untolled.totals()["objective"], 7_480_225, 0.5)
    if best_flows.exists():
        errors = _flow_errors(untolled, best_flows)
        yield Figure("largest error in a link's flow", errors.max(skipna=False), 0, 0.01)
    yield Figure("total time, optimum", optimum["objective"], 7_194_256, 0.5)
    yield Figure("revenue at marginal cost", optimum["revenue"], 14_492_931, 1)
    least = _tolled(hour, "cheapest").totals()["revenue"]
    yield Figure("least revenue", least, 2_066_638.74, 0.5)
    ten_links = _tolled(hour).schedule(bands=1, links=10, tick=0.01)
    yield Figure(
        "total time, best ten links", ten_links["after"]["objective"], 7_265_672, 0, may_be_lower=True
    )


def anaheim(hour: simtoll.Scenario) -> Iterator[Figure]:
    """Its trips come in tenths. A period of ten hours makes them whole, and loads every link as before."""
    for hours, name, allowed in ((10, "", 0.5), (1, ", rounded", 500)):
        scenario = hour.changed({"clock.period_minutes": 60 * hours})
        untolled, optimum = _untolled(scenario).totals(), _tolled(scenario).totals()
        yield Figure(f"total time, no tolls{name}", untolled["objective"] / hours, 1_419_914, allowed)
        yield Figure(f"total time, optimum{name}", optimum["objective"] / hours, 1_395_015, allowed)
        yield Figure(f"revenue at marginal cost{name}", optimum["revenue"] / hours, 486_878, allowed)


def chicago_sketch(hour: simtoll.Scenario, best_flows: Path) -> Iterator[Figure]:
    """Its published flows weigh a mile at 0.04 minutes. Its trips come in hundredths, and are rounded."""
    keys = {"network.length_unit": "miles", "wtp.cost_per_km": 0.04 / KM_PER_MILE}
    run = simtoll.simulate(hour.changed(TEXTBOOK | keys | {"solver.equilibrium_gap": 1e-7}))
    totals, best = run.totals(), pd.read_csv(best_flows, sep=r"\s+")
    cost, km = best.Volume @ best.Cost, _by_ends(run, run.network.km) @ _published_flows(best_flows)
    yield Figure("total cost, no tolls", totals["objective"], cost, round(cost * 5e-4, -3))
    yield Figure("vehicle-km", totals["vehicle_km"], km, round(km * 5e-4, -3))
    errors = _flow_errors(run, best_flows)
    yield Figure("mean error in a link's flow", errors.mean(skipna=False), 0, 10)
    yield Figure("largest error in a link's flow", errors.max(skipna=False), 0, 100)


def print_policies(peak: simtoll.Scenario) -> None:
    for policy in ("capped", "feedback", "welfare"):
        run = simtoll.simulate(peak.changed({"tolls.policy": policy}))
        totals, churn = run.totals(), run.stability("run").churn_per_trip[0]
        print(
            f"  {policy:14}{totals['gain']:12,.0f}{totals['revenue']:12,.0f}"
            f"{totals['served'] / totals['demand']:9.1%}{churn:15.2f}",
            flush=True,
        )


def _flow_errors(run: simtoll.Run, best_flows: Path) -> pd.Series:
    return (_by_ends(run, run.links.flow) - _published_flows(best_flows)).abs()


def _published_flows(path: Path) -> pd.Series:
    return pd.read_csv(path, sep=r"\s+").set_index(["From", "To"]).Volume


def _by_ends(run: simtoll.Run, per_link: pd.Series) -> pd.Series:
    ends = run.network[["from", "to"]].astype(int)
    return per_link.set_axis(pd.MultiIndex.from_frame(ends, names=["From", "To"]))


def _hour(links: object, trips: object) -> simtoll.Scenario:
    keys = {"response": "equilibrium", "clock": {"period_minutes": 60}, "tolls": {"policy": "none"}}
    return simtoll.load_scenario(keys | {"network": {"path": links}, "demand": {"path": trips}})


def _tntp(folder: Path, name: str) -> simtoll.Scenario:
    return _hour(str(_file(folder, name, "net")), str(_file(folder, name, "trips")))


def _file(folder: Path, name: str, kind: str) -> Path:
    return folder / name / f"{name.replace('-', '')}_{kind}.tntp"


def _untolled(scenario: simtoll.Scenario) -> simtoll.Run:
    return simtoll.simulate(scenario.changed(TEXTBOOK))


def _tolled(scenario: simtoll.Scenario, tie_break: str = "none") -> simtoll.Run:
    keys = {"tolls.policy": "welfare", "tolls.tie_break": tie_break}
    return simtoll.simulate(scenario.changed(TEXTBOOK | keys))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tntp", type=Path, metavar="FOLDER", help="a copy of TransportationNetworks")
    folder = parser.parse_args(arguments).tntp
    checks = {"The paper": paper(), "Braess": braess(), "Nine-node": nine_node()}
    peaks = {"city": simtoll.load_scenario("city", PEAK)}
    if folder:
        try:
            falls, town = _tntp(folder, "SiouxFalls"), _tntp(folder, "Anaheim")
            chicago = _tntp(folder, "Chicago-Sketch")
        except simtoll.InputError as error:
            parser.error(str(error))
        checks["Sioux Falls"] = sioux_falls(falls, _file(folder, "SiouxFalls", "flow"))
        checks["Anaheim"] = anaheim(town)
        published = _file(folder, "Chicago-Sketch", "flow")
        if published.exists():
            checks["Chicago Sketch"] = chicago_sketch(chicago, published)
        peaks["Sioux Falls"], peaks["Anaheim"] = (h.changed(PEAK | RISE_AND_FALL) for h in (falls, town))

    print(f"{'simtoll':>51}{'reference':>15}{'allowed':>9}")
    off = 0
    for name, figures in checks.items():
        print(name)
        for figure in figures:
            print(figure, flush=True)
            off += not figure.holds
    print(f"\n{'gain':>28}{'revenue':>12}{'served':>9}{'churn a trip':>15}")
    for name, peak in peaks.items():
        print(name)
        print_policies(peak)
    print(f"\nFigures that are off: {off}")
    return int(off > 0)


if __name__ == "__main__":
    logging.getLogger("simtoll").setLevel(logging.ERROR)
    sys.exit(main())
