"""What can be said about a CSV file, alike as flags and as query parameters."""

from dataclasses import dataclass
from typing import Literal

from trackmean.errors import InputError, quoted
from trackmean.settings import Named, setting


@dataclass(frozen=True, kw_only=True)
class TableOptions(Named):
    time_column: str | None = setting(None, "The column of seconds or dates.")
    track_column: str | None = setting(None, "The column of track ids.")
    node_column: str | None = setting(None, "The column of node names.")
    x_column: str | None = setting(None, "The column of x.")
    y_column: str | None = setting(None, "The column of y.")
    z_column: str | None = setting(None, "The column of z, or of the height.")
    lon_column: str | None = setting(None, "The column of longitudes.")
    lat_column: str | None = setting(None, "The column of latitudes.")
    date_order: Literal["dmy", "mdy"] | None = setting(None, "For dates such as 01/02/2026.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal sign.")
    encoding: str | None = setting(None, "Default: Unicode, else Windows-1252.")

    def __post_init__(self) -> None:
        for name, allowed in ("date_order", ("dmy", "mdy")), ("decimal", (".", ",")):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"is {quoted(value)}; give {' or '.join(allowed)}", field=name)
