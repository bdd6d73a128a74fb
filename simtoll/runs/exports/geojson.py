"""A run's links and charges as GeoJSON, for a GIS."""

import json
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from simtoll.errors import InputError
from simtoll.model.arrays import Flags, Floats, Names
from simtoll.model.network import Network, in_degrees
from simtoll.model.outlines import outline
from simtoll.runs.exports.credit import credit_of
from simtoll.runs.output.files import Columns, atomic
from simtoll.runs.output.folders import replacing
from simtoll.runs.reader import StoredRun

log = logging.getLogger(__name__)

LINKS, CHARGES = "links.geojson", "charges.geojson"


def require_positions(run: StoredRun) -> Floats:
    network = run.scenario.network
    if network.positions is None or not _placed(network).any():
        raise InputError(
            f"{run.folder}: GeoJSON needs positions, and no link has one at both ends. "
            "Give them in network.nodes (a table of node, x, y), and run the scenario again"
        )
    return network.positions


def export_geojson(run: StoredRun, figures: Columns, folder: Path) -> list[Path]:
    """`figures` have a value for each link, and become properties beside the network's own."""
    network, positions = run.scenario.network, require_positions(run)
    layers = {}
    if run.scenario.charges:
        layers[CHARGES] = _charge_features(run)
        figures = figures | {"charges": _charges_by_link(run)}
    layers = {LINKS: _features(network, positions, figures), **layers}
    with replacing(folder, remove=[CHARGES]) as draft:
        for name, features in layers.items():
            _write_layer(draft / name, features, credit_of(run.scenario))
    if not in_degrees(positions):
        log.warning(
            "the positions do not look like longitude and latitude, which GeoJSON expects. They are written "
            "unchanged: in your GIS, set the layer's coordinate system to the network's"
        )
    unplaced = network.links[~_placed(network)]
    if len(unplaced):
        log.warning(
            "%d of the exported links, such as %s, have an end with no position, and so no geometry",
            len(unplaced),
            unplaced[0],
        )
    return [folder / name for name in layers]


def _write_layer(path: Path, features: Iterator[dict[str, Any]], credit: str | None) -> None:
    remark = f'"description": {json.dumps(credit, ensure_ascii=False)}, ' if credit else ""
    with atomic(path) as file:
        file.write(f'{{"type": "FeatureCollection", {remark}"features": ['.encode(errors="replace"))
        for number, feature in enumerate(features):
            file.write(b",\n" if number else b"\n")
            file.write(json.dumps(feature, ensure_ascii=False, allow_nan=False).encode())
        file.write(b"\n]}\n")


def _charges_by_link(run: StoredRun) -> Names:
    tariff = run.scenario.tariff
    return np.array(["|".join(tariff.names[covering]) for covering in tariff.covers.toarray() > 0], object)


def _charge_features(run: StoredRun) -> Iterator[dict[str, Any]]:
    prices, traffic, revenue = run.charge_log()
    for at, charge in enumerate(run.scenario.charges):
        polygons = [[ring.tolist() for ring in rings] for rings in outline(run.scenario, charge)]
        yield {
            "type": "Feature",
            "properties": {
                "charge": charge.settings.name,
                "per": charge.settings.per,
                "mean_price": prices[:, at].mean(),
                "max_price": prices[:, at].max(),
                "traffic": traffic[:, at].sum(),
                "revenue": revenue[:, at].sum(),
            },
            "geometry": {"type": "MultiPolygon", "coordinates": polygons} if polygons else None,
        }


def _placed(network: Network) -> Flags:
    return network.placed[network.tail] & network.placed[network.head]


def _features(network: Network, positions: Floats, figures: Columns) -> Iterator[dict[str, Any]]:
    properties = {
        "link": network.links,
        "from": network.nodes[network.tail],
        "to": network.nodes[network.head],
        "two_way": network.two_way,
        "minutes": network.minutes,
        "capacity": network.capacity,
        **({} if network.km is None else {"km": network.km}),
        **figures,
    }
    rows = zip(*map(_json_values, properties.values()), strict=True)
    lines = np.stack((positions[network.tail], positions[network.head]), axis=1)
    for row, line, placed in zip(rows, lines, _placed(network), strict=True):
        yield {
            "type": "Feature",
            "properties": dict(zip(properties, row, strict=True)),
            "geometry": {"type": "LineString", "coordinates": line.tolist()} if placed else None,
        }


def _json_values(values: np.ndarray) -> list[Any]:
    """JSON has no NaN and no infinity."""
    if values.dtype.kind != "f":
        return values.tolist()
    return [value if math.isfinite(value) else None for value in values.tolist()]
