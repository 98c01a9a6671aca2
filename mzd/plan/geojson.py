"""The network as GeoJSON (RFC 7946)."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.network.evaluation import Evaluation


def write_geojson(evaluation: Evaluation, tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    instance = evaluation.problem.instance
    assert instance.points is not None
    position = dict(zip(instance.ids, instance.points.round(6).tolist(), strict=True))
    features = []
    hubs_of: dict[int, list[int]] = defaultdict(list)
    for node, hub in zip(*evaluation.memberships, strict=True):
        if hub != node:
            hubs_of[node].append(hub)
    for node, row in enumerate(_records(tables["zones"])):
        kind = "hub" if row["hub"] == row["node"] else "node"
        features.append(_feature(kind, {"type": "Point", "coordinates": position[row["node"]]}, row))
        for hub in hubs_of[node]:
            leg = row | {"hub": instance.ids[hub], "hub_name": instance.names[hub]}
            leg |= {"to_hub": instance.distances[node, hub], "from_hub": instance.distances[hub, node]}
            features.append(_feature("local", _line(position[row["node"]], position[leg["hub"]]), leg))
    features += [
        _feature("lane", _line(position[row["origin"]], position[row["destination"]]), row)
        for row in _records(tables["lanes"])
    ]
    collection = {"type": "FeatureCollection", "features": features, "notes": instance.notes}
    path.write_text(json.dumps(collection, ensure_ascii=False, allow_nan=False), encoding="utf-8")


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows as dictionaries, with None for a missing or empty value."""
    return table.astype(object).where(table.notna() & table.ne(""), None).to_dict("records")


def _feature(kind: str, geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _line(start: list[float], end: list[float]) -> dict[str, Any]:
    """The geometry of a line. One across the antimeridian is cut in two there (RFC 7946, 3.1.9)."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    across = end[0] + 2 * edge - start[0]
    latitude = start[1] + (end[1] - start[1]) * ((edge - start[0]) / across if across else 0)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, latitude]], [[-edge, latitude], end]]}
