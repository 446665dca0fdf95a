"""A scene's background: GeoJSON, or an image with known corners. Its bytes tell which."""

import hashlib
import io
from collections.abc import Mapping
from typing import Any

import orjson
from PIL import ExifTags, Image, UnidentifiedImageError

from trackmean import limits
from trackmean.errors import InputError, MalformedError, TooLargeError
from trackmean.formats.corners import place_corners
from trackmean.formats.encoding import as_utf8
from trackmean.formats.geojson_input import check_geojson
from trackmean.settings import Settings

GEOJSON = "application/geo+json"
# Only formats that cannot carry a script. Pillow's name for a camera's JPEG with a preview is MPO.
IMAGE_TYPES = {"PNG": "image/png", "JPEG": "image/jpeg", "MPO": "image/jpeg", "WEBP": "image/webp"}
TOO_MANY_BYTES = (
    f"the background is over the limit of {limits.BACKGROUND_BYTES:,} bytes; "
    "crop, simplify or compress it"
)
_TOO_MANY_PIXELS = f"the image has over {limits.BACKGROUND_PIXELS:,} pixels; scale it down"
_ON_ITS_SIDE = (5, 6, 7, 8)  # EXIF orientations


def read_background(
    data: bytes, corners: Mapping[str, str], settings: Settings
) -> tuple[dict[str, Any], bytes]:
    """Its description, and the content to store."""
    if len(data) > limits.BACKGROUND_BYTES:
        raise TooLargeError(TOO_MANY_BYTES)
    if not data:
        raise MalformedError("the body is empty; send the file itself, as `curl -T FILE` does")
    if (text := as_utf8(data)).lstrip().startswith((b"{", b"[")):
        data, facts = text, _describe_geojson(text, corners, settings)
    else:
        facts = _describe_image(data, corners, settings)
    return facts | {"bytes": len(data), "digest": hashlib.sha256(data).hexdigest()}, data


def _describe_geojson(
    text: bytes, corners: Mapping[str, str], settings: Settings
) -> dict[str, Any]:
    if corners:
        problem = "places an image, but this is GeoJSON; leave it out"
        raise InputError(problem, field=next(iter(corners)))
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise MalformedError(f"not valid UTF-8 JSON: {error}") from None
    return {"type": GEOJSON, "positions": check_geojson(document, settings.frame == "wgs84")}


def _describe_image(data: bytes, corners: Mapping[str, str], settings: Settings) -> dict[str, Any]:
    media_type, width, height = _decode(data)
    if not corners and settings.distance == "iou":
        corners = {"top_left": "0,0", "bottom_right": f"{width},{height}"}
    placed = place_corners(corners, settings.frame == "wgs84")
    return {"type": media_type, "width": width, "height": height, "corners": placed}


def _decode(data: bytes) -> tuple[str, int, int]:
    """The media type, and the size as shown. All is decoded, so that damage is found now."""
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "WEBP")) as image:
            width, height = image.size
            if width * height > limits.BACKGROUND_PIXELS:
                raise Image.DecompressionBombError
            image.load()
            if image.getexif().get(ExifTags.Base.Orientation) in _ON_ITS_SIDE:
                width, height = height, width
            return IMAGE_TYPES[str(image.format)], width, height
    except UnidentifiedImageError:
        problem = "the body is not GeoJSON, PNG, JPEG or WebP; convert SVG, PDF or TIFF to PNG"
        raise MalformedError(f"{problem}, and send the file itself, not a form") from None
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise TooLargeError(_TOO_MANY_PIXELS) from None
    except (OSError, SyntaxError, ValueError) as error:
        raise MalformedError(f"the image is damaged or cut short ({error})") from None
