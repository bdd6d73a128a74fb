"""The same network and trips in UXsim, which also models car following, spillback and route choice."""

import time

import numpy as np
from uxsim import World

from simtoll.model.scenario import Scenario

SPEED = 15  # metres a second; lengths are chosen to give each link its minutes
LANE = 1800  # vehicles an hour


def vehicles_per_second(scenario: Scenario, flows: list[np.ndarray], compiled: bool) -> float:
    """Trips that UXsim completes in a second of computing, with its default platoons of five."""
    network, routes, length = scenario.network, scenario.routes, scenario.settings.clock.period_minutes * 60
    world = World(tmax=2 * length * len(flows), print_mode=0, save_mode=0, random_seed=0, cpp=compiled)
    for node in network.nodes:
        world.addNode(node, 0, 0)
    for link in np.flatnonzero(~network.closed):
        ends = network.nodes[network.tail[link]], network.nodes[network.head[link]]
        metres, lanes = (
            max(network.minutes[link] * 60 * SPEED, 100),
            int(network.capacity[link] * 3600 / length / LANE) + 1,
        )
        for tail, head in (ends, ends[::-1])[: 1 + network.two_way[link]]:
            world.addLink(f"{link} {tail}", tail, head, metres, SPEED, number_of_lanes=lanes)
    trips = routes.per_pair(np.sum(flows, axis=0))
    for origin, destination, count in zip(routes.origins, routes.destinations, trips, strict=True):
        world.adddemand(origin, destination, 0, length * len(flows), volume=count)
    began = time.perf_counter()
    world.exec_simulation()
    seconds = time.perf_counter() - began
    return sum(platoon.state == "end" for platoon in world.VEHICLES.values()) * world.DELTAN / seconds
