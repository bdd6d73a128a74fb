"""The edge of a charge's area, for maps."""

import numpy as np

from simtoll.model.areas import EARTH_RADIUS_KM, Polygon, area_links
from simtoll.model.arrays import Flags, Floats
from simtoll.model.charge_settings import Circle
from simtoll.model.network import Network, x_scale
from simtoll.model.scenario import Scenario
from simtoll.model.tariff import Charge

_TURN = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_MARGIN = 0.3  # between a hull and its nodes, in typical links


def outline(scenario: Scenario, charge: Charge) -> list[Polygon]:
    """In the nodes' coordinates, each ring closed. Empty without an area, or without positions in it."""
    place = charge.settings.place
    if isinstance(place, str):
        polygons = scenario.polygons[place]
    elif isinstance(place, Circle):
        polygons = [[_circle(place)]]
    else:
        polygons = [] if charge.nodes is None else _hull(scenario.network, charge.nodes)
    return [[_closed(ring) for ring in rings] for rings in polygons]


def _closed(ring: Floats) -> Floats:
    return ring if np.array_equal(ring[0], ring[-1]) else np.vstack((ring, ring[0]))


def _circle(circle: Circle) -> Floats:
    """Anticlockwise, as GeoJSON wants an outer ring."""
    reach, centre = circle.radius_km / EARTH_RADIUS_KM, np.radians(circle.y)
    sine = np.sin(centre) * np.cos(reach) + np.cos(centre) * np.sin(reach) * np.sin(_TURN)
    east = np.arctan2(np.cos(_TURN) * np.sin(reach) * np.cos(centre), np.cos(reach) - np.sin(centre) * sine)
    return np.column_stack((circle.x + np.degrees(east), np.degrees(np.arcsin(sine.clip(-1, 1)))))


def _hull(network: Network, nodes: Flags) -> list[Polygon]:
    """Round a small disc at each node, so that a lone node or a row of them has an area too."""
    from scipy.spatial import ConvexHull  # late: it is slow to import

    if network.positions is None or not (nodes & network.placed).any():
        return []
    scale = np.array([x_scale(network.positions), 1])
    points = network.positions * scale
    lengths = np.hypot(*(points[network.head] - points[network.tail])[area_links(network, nodes)].T)
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return []
    disc = _MARGIN * np.median(lengths) * np.column_stack((np.cos(_TURN), np.sin(_TURN)))[::3]
    padded = (points[nodes & network.placed, None] + disc).reshape(-1, 2)
    return [[padded[ConvexHull(padded - padded.mean(axis=0)).vertices] / scale]]
