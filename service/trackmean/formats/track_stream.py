"""A result as the text of a file: whole, or in parts if its tracks are too many to hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from trackmean.formats.exports import Names, csv_heading, csv_rows, export, feature_of
from trackmean.formats.mot import write_mot
from trackmean.formats.result_json import dumps, result_document, track_document
from trackmean.track import FusionResult, Track


@dataclass(frozen=True)
class Style:
    format: str
    frame: str
    names: Names
    """Of all the identities and attributes that a track may have."""

    @property
    def by_track(self) -> bool:
        """Whether each track must be given whole."""
        return self.format in ("json", "geojson")

    @property
    def _delimiter(self) -> str:
        return "\t" if self.format == "tsv" else ","

    def opening(self) -> bytes:
        openings = {"json": b'{"tracks":[', "geojson": b'{"type":"FeatureCollection","features":['}
        return openings.get(self.format, b"")

    def text_of(self, tracks: Sequence[Track], first: bool) -> bytes:
        if self.format == "mot":
            return write_mot(tracks)
        documents = [track_document(track) for track in tracks]
        if not self.by_track:
            heading = csv_heading(documents, self.frame, self.names, self._delimiter) * first
            return heading + csv_rows(documents, self.names, self._delimiter)
        entries = map(feature_of, documents) if self.format == "geojson" else documents
        return b"," * (not first) + b",".join(map(dumps, entries))

    def closing(self, result: FusionResult, pieces: int, empty: bool) -> bytes:
        """The rest of a result is known only at the end."""
        if self.format == "json":
            rest = {name: own for name, own in result_document(result).items() if name != "tracks"}
            return b"]," + dumps(rest | {"pieces": pieces})[1:] + b"\n"
        if self.format in ("csv", "tsv") and empty:
            return csv_heading([], self.frame, (), self._delimiter)
        return b"]}" * (self.format == "geojson")


def whole_text(result: FusionResult, format: str, frame: str) -> bytes:
    if format == "json":
        return dumps(result_document(result)) + b"\n"
    if format == "mot":
        return write_mot(result.tracks)
    return export([track_document(track) for track in result.tracks], format, frame)
