"""Small backgrounds."""

import io

from PIL import Image

_RING = [[0, 0], [8, 0], [8, 8], [0, 0]]
_GEOMETRIES = [
    {"type": "Point", "coordinates": [1, 2, 3]},
    {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]},
    {"type": "LineString", "coordinates": [[1, 2], [3, 4]]},
    {"type": "MultiLineString", "coordinates": [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]},
    {"type": "Polygon", "coordinates": [_RING, [[5, 1], [7, 1], [7, 3], [5, 1]]]},
    {"type": "MultiPolygon", "coordinates": [[_RING]]},
    {
        "type": "GeometryCollection",
        "geometries": [{"type": "LineString", "coordinates": _RING[:2]}],
    },
    {"type": "Point", "coordinates": []},
    None,
]


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties or None}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


EVERY_GEOMETRY = collection(*map(feature, _GEOMETRIES))


def image(kind="png", **options):
    """40 by 20 pixels: red in the top left quarter, and blue elsewhere."""
    made, file = Image.new("RGB", (40, 20), "blue"), io.BytesIO()
    made.paste("red", (0, 0, 20, 10))
    made.save(file, kind, **options)
    return file.getvalue()
