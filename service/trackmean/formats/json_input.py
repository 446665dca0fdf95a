"""Parsing JSON against a schema, with errors that name the node, the track and the field."""

from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, RootModel, ValidationError
from pydantic_core import ErrorDetails, from_json

from trackmean.errors import InputError, MalformedError, quoted
from trackmean.formats.encoding import as_utf8
from trackmean.formats.schemas import ReportDocument, SceneDocument, TrackDocument

Model = TypeVar("Model", bound=BaseModel)

_EXPECTED = {
    "id": "a whole number, or text of 1 to 128 characters",
    "node": "text",
    "times": "a list of finite seconds or RFC 3339 dates",
    "positions": "one list of finite numbers per time, such as [[0, 0], [9, 1]]",
    "covariances": "one matrix of finite numbers per time, such as [[[4, 0], [0, 4]]]",
    "velocities": "one list of finite numbers per time, such as [[9, 1], [10, 1]]",
    "identity": 'schemes and their values, such as {"mmsi": "999000001"}',
    "attributes": 'names and their values, such as {"class": "vessel"}',
    "from_table": "true or false",
    "mode": "replace or append",
    "tracks": "a list of tracks, each with `id`, `times` and `positions`",
    "reports": "a list of reports, each with `node` and `tracks`",
    **dict.fromkeys(("start", "end", "issued"), "finite seconds or an RFC 3339 date"),
}
# Each takes a kilobyte to word.
_MOST_ERRORS = 1000
_FIELDS = [*SceneDocument.model_fields, *ReportDocument.model_fields, *TrackDocument.model_fields]


def parse(model: type[Model], data: bytes) -> Model:
    data = as_utf8(data)
    try:
        return model.model_validate_json(data)
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_ERRORS:
            problem = f"the document has {count:,} fields that are unknown or of the wrong kind"
            raise InputError(f"{problem}; see /docs for its form") from None
        details = error.errors(include_url=False, include_context=False)
    if details[0]["type"] == "json_invalid":
        cause = details[0]["msg"].removeprefix("Invalid JSON: ")
        raise MalformedError(f"not valid UTF-8 JSON: {cause}")
    # A misspelt field is also a missing one, and the spelling is the better news.
    unknown = [detail for detail in details if detail["type"] == "extra_forbidden"]
    raise _explain((unknown or details)[0], from_json(data))


def parse_object(data: bytes) -> dict[str, Any]:
    return parse(RootModel[dict[str, Any]], data).root


def _explain(detail: ErrorDetails, document: object) -> InputError:
    node = track = field = None
    at, index = document, ""
    for key in detail["loc"]:
        if isinstance(at, dict) and isinstance(key, str):
            if key not in at and (detail["type"] != "missing" or key != detail["loc"][-1]):
                break
            node = at["node"] if isinstance(at.get("node"), str) else node
            field, index, at = key, "", at.get(key)
        elif isinstance(at, list) and isinstance(key, int):
            at, index = at[key], f"{index}[{key}]"
            if field == "tracks" and isinstance(at, dict):
                track = str(at["id"]) if isinstance(at.get("id"), str | int) else f"#{key}"
    return InputError(_problem(detail, field, index), field=field, track=track, node=node)


def _problem(detail: ErrorDetails, field: str | None, index: str) -> str:
    if field is None:
        return "the document must be a JSON object"
    if detail["type"] == "extra_forbidden":
        close = get_close_matches(field[:40].lower(), set(_FIELDS) - {field}, n=1)
        return "is not a known field here; " + (f"use `{close[0]}`" if close else "remove it")
    mend = f"give {_EXPECTED.get(field, 'a JSON object')}"
    if detail["type"] == "missing":
        return f"is missing; {mend}"
    return f"holds {quoted(detail['input'])}{index and ' at '}{index}; {mend}"
