"""The polygons in a GeoJSON object. The native module calls this by name."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ._native import Error


def polygons(shape: object) -> list[list[list[Any]]]:
    """The rings of each polygon, the outer one first."""
    try:
        found = _polygons(json.loads(shape) if isinstance(shape, str | bytes) else shape)
        return [[[position[:2] for position in ring] for ring in rings] for rings in found if len(rings)]
    except (IndexError, KeyError, RecursionError, TypeError, UnicodeError, json.JSONDecodeError) as error:
        raise Error(f"this {type(shape).__name__} is not valid GeoJSON: {error!r}") from error


def _polygons(shape: object) -> Iterator[Any]:
    shape = getattr(shape, "__geo_interface__", shape)
    if not isinstance(shape, Mapping):
        raise Error(f"GeoJSON or a shape with __geo_interface__ is needed, not a {type(shape).__name__}")

    match shape["type"]:
        case "Polygon":
            yield shape["coordinates"]
        case "MultiPolygon":
            yield from shape["coordinates"]
        case "Feature":
            yield from [] if shape["geometry"] is None else _polygons(shape["geometry"])
        case "FeatureCollection" | "GeometryCollection" as kind:
            for part in shape["features" if kind == "FeatureCollection" else "geometries"]:
                yield from _polygons(part)
        case kind:
            raise Error(f"a window is made of polygons, but this has a {kind}; buffer it to give it an area")
