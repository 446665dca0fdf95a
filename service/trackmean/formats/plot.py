"""A plot of the nodes' tracks and the result."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from trackmean.errors import InputError
from trackmean.reports.states import Floats
from trackmean.track import Track

_MOST_LABELS = 60


def plot(
    nodes: Mapping[str, Sequence[Track]],
    fused: Sequence[Track],
    omitted: Mapping[str, Sequence[Track]],
    frame: str,
    format: str,
) -> bytes:
    """On the first two axes, or against time in one dimension."""
    every = [*fused, *(track for own in nodes.values() for track in own)]
    one_axis = bool(every) and every[0].positions.shape[1] == 1
    middle = every[0].positions[0] if every else np.zeros(2)

    def points(track: Track) -> Floats:
        place = np.c_[track.times, track.positions] if one_axis else track.positions[:, :2].copy()
        if frame == "wgs84":
            place[:, 0] -= 360 * np.round((place[:, 0] - middle[0]) / 360)
        return place

    with rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        figure = Figure((12, 7), dpi=120, layout="constrained")
        axes, handles = figure.subplots(), []
        for i, own in enumerate([*nodes.values(), fused]):
            line = np.vstack([np.empty((0, 2)), *(np.r_[points(t), [[np.nan] * 2]] for t in own)])
            colour, width, alpha = ("black", 1.4, 1.0) if own is fused else (f"C{i}", 0.8, 0.6)
            handles += axes.plot(*line.T, color=colour, linewidth=width, alpha=alpha)
        for track in fused if len(fused) <= _MOST_LABELS else ():
            x, y = points(track)[-1]
            axes.plot(x, y, "k.")
            label = " ".join([track.id, *track.identity.values()][:2])
            axes.annotate(label, (x, y), (3, 3), textcoords="offset points")
        if frame == "wgs84":
            axes.set(xlabel="longitude", ylabel="latitude")
            axes.set_aspect(1 / max(np.cos(np.radians(middle[1])), 0.01), "datalim")
        elif one_axis:
            axes.set(xlabel="time, s", ylabel="x")
        else:
            axes.set(xlabel="x", ylabel="y", aspect="equal", adjustable="datalim")
        figure.legend(handles, [*nodes, "fused"], loc="outside right upper")
        if format not in figure.canvas.get_supported_filetypes():
            raise InputError("must end in .png, .svg or .pdf", field="plot")
        figure.savefig(image := io.BytesIO(), format=format)
    return image.getvalue()
