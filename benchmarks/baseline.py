"""The yardstick: the plainest script that does simtoll's job, with SciPy, SimPy and a CSV file.

python benchmarks/baseline.py PERIODS LOG.csv

It prices the paper's network by the paper's model, building the MILP anew in each period.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import simpy

PAPER = Path(__file__).parents[1] / "scenarios" / "paper"
PERIOD = 15
ROUTES = {
    ("S", "W"): ["u3 u4 u2", "u3 u6 u9 u7 u2"],
    ("S", "Z"): ["u3 u4 u7 u10", "u3 u6 u9 u10"],
    ("T", "W"): ["u11 u6 u4 u2", "u11 u9 u7 u2"],
    ("T", "Z"): ["u11 u9 u10", "u11 u6 u4 u7 u10"],
}


class Road:
    """A SimPy process for each vehicle, and a CSV row for each arrival."""

    def __init__(self, file):
        self.env, self._log = simpy.Environment(), csv.writer(file)

    def run_period(self, legs_by_route, flows, tolls):
        for route, (legs, flow, toll) in enumerate(zip(legs_by_route, flows, tolls, strict=True)):
            for offset in np.linspace(0, PERIOD, flow, endpoint=False).tolist():
                self.env.process(self._trip(route, legs, offset, toll))
        self.env.run(self.env.now + PERIOD)

    def _trip(self, route, legs, offset, toll):
        left = self.env.now + offset
        for minutes in (offset, *legs):
            yield self.env.timeout(minutes)
        self._log.writerow((route, left, self.env.now, toll))


def read(name):
    with (PAPER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main(periods, log):
    from scipy.optimize import milp

    links, means = read("links.csv"), [float(row["trips"]) for row in read("demand.csv")]
    routes = [(pair, route.split()) for pair, options in enumerate(ROUTES.values()) for route in options]
    on_link = np.array([[link["link"] in route for link in links] for _, route in routes], float)
    of_pair = np.array([[pair == each for each in range(len(ROUTES))] for pair, _ in routes], float)
    legs = [[float(link["minutes"]) for link in links if link["link"] in route] for _, route in routes]
    penalty = [100 * sum(legs[2 * pair]) for pair, _ in routes]
    capacity, random = [float(link["capacity"]) for link in links], np.random.default_rng(1)
    with Path(log).open("w", newline="") as file:
        road = Road(file)
        for _ in range(periods):
            # Columns are the flows, then the tolls. Rows are the willing, the links, then the pairs.
            limited = np.hstack((on_link, of_pair)).T
            matrix = np.block([[np.eye(8), 3 * on_link], [limited, np.zeros((16, 12))]])
            limits = [40] * 8 + [0] * 16, [40] * 8 + capacity + random.poisson(means).tolist()
            costs = [sum(each) - missed for each, missed in zip(legs, penalty, strict=True)] + [0] * 12
            plan = milp(
                costs,
                constraints=(matrix, *limits),
                integrality=[1] * 8 + [0] * 12,
                options={"mip_rel_gap": 0},
            ).x
            road.run_period(legs, plan[:8].round().astype(int), (on_link @ plan[8:]).tolist())
        road.env.run()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
