"""The same network and trips in pytraf: gradient projection over paths, in Rust."""

import time

import numpy as np
import pytraf

from simtoll.model.scenario import Scenario

SWEEPS = 5_000


def assign(scenario: Scenario, trips: np.ndarray, gap: float) -> tuple[float, np.ndarray]:
    """CPU time and link flows. It takes origins one by one, its quickest way on one core."""
    network, used = scenario.network, trips > 0
    links = {
        "from_node": network.tail,
        "to_node": network.head,
        "free_flow_time": network.minutes,
        "capacity": network.curves.capacity,
        "b": network.curves.alpha,
        "power": network.curves.beta,
    }
    roads = pytraf.Network.from_tables(links, num_nodes=len(network.nodes), is_centroid=~network.passable)
    node = np.array([nodes[0] for nodes in scenario.zones.values()])
    origin, destination = (node[zone[used]] for zone in scenario.pair_zones)
    table = {"origin": origin, "destination": destination, "flow": trips[used]}
    demand = pytraf.Demand.from_table(roads, table)
    began = time.process_time()
    flows = roads.assign(demand, gap=gap, max_iter=SWEEPS, threads=1, chunk_size=1).links.flow
    return time.process_time() - began, flows
