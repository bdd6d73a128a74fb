"""The same network and trips in AequilibraE 2, by its fastest method: biconjugate Frank-Wolfe."""

import os
import time

import numpy as np
import pandas as pd

from simtoll.model.scenario import Scenario

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"  # read on import. Drawing its bars would count against it

from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.routing import Network
from aequilibrae.traffic import TrafficAssignment, TrafficClass
from aequilibrae.traffic.vdf import bpr

ITERATIONS = 20_000
INSTANT = 1e-9  # minutes: it refuses links that take no time


def assign(scenario: Scenario, trips: np.ndarray, gap: float) -> tuple[float, np.ndarray]:
    """CPU time on one core, and link flows."""
    network, curves = scenario.network, scenario.network.curves
    zones = [nodes[0] for nodes in scenario.zones.values()]
    centroids = np.union1d(zones, np.flatnonzero(~network.passable))  # it bars no other nodes
    powers = np.where(curves.alpha == 0, 1.0, curves.beta)  # it refuses 0, even on a flat curve
    if len(set(network.passable[centroids])) > 1:
        raise NotImplementedError("routes may pass through some zones and not others")
    if (powers < 1).any():
        raise NotImplementedError("a delay curve has a power below 1")

    links = pd.DataFrame({"a_node": network.tail + 1, "b_node": network.head + 1})  # its ids are positive
    links = links.assign(
        link_id=links.index + 1, direction=1, modes="c", minutes=network.minutes.clip(INSTANT)
    )
    links = links.assign(capacity=curves.capacity, alpha=curves.alpha, beta=powers)
    place, cells = centroids.searchsorted(zones), np.zeros((len(centroids), len(centroids)))
    origin, destination = scenario.pair_zones
    cells[place[origin], place[destination]] = trips
    demand = AequilibraeMatrix(centroids + 1)
    demand["trips"] = cells
    barring = {"block_centroid_flows": not network.passable.all()}
    assignment = TrafficAssignment(
        network=Network(links, centroids=centroids + 1),
        classes=[TrafficClass(name="cars", mode="c", cost="minutes", demand=demand, graph_options=barring)],
        time_field="minutes",
        capacity_field="capacity",
        vdf=bpr,
        name_mapping={"alpha": "alpha", "beta": "beta"},
        algorithm="bfw",
    )
    began = time.process_time()
    results = assignment.execute(max_iterations=ITERATIONS, rgap=gap, cores=1, log_specification=False)
    return time.process_time() - began, results.PCE_tot.sort_index().to_numpy()
