"""The paper's figures."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from trackmean import Track

_CHI_SQUARED_95 = 5.991


def tracks(path: Path, truth: list[Track], results: dict[str, list[Track]]) -> None:
    figure = Figure((8, 4 * len(results)), layout="constrained")
    for axes, (name, fused) in zip(figure.subplots(len(results)), results.items(), strict=True):
        for track in truth:
            axes.plot(*track.positions.T, color="0.8", linewidth=4)
        for track in fused:
            axes.plot(*track.positions.T, ".-", markersize=2, linewidth=0.8)
        axes.set(
            title=f"{name}, over the truth in grey", aspect="equal", xlabel="x, m", ylabel="y, m"
        )
    figure.savefig(path)


def curves(path: Path, label: str, names: list[str], values: np.ndarray) -> None:
    figure = Figure((8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, curve in zip(names, values, strict=True):
        axes.plot(curve, "k--" if name == "Truth" else "-", label=name)
    axes.set(xlabel="Time, s", ylabel=label, ylim=(0, None))
    figure.legend(loc="outside right upper")
    figure.savefig(path)


def ellipses(path: Path, nodes: dict[str, list[Track]], fused: list[Track]) -> None:
    """The longest fused track and its sources, every tenth second."""
    chosen = max(fused, key=len)
    sources = [next(t for t in nodes[s.node] if t.id == s.id) for s in chosen.sources]
    figure = Figure((9, 6), layout="constrained")
    axes = figure.subplots()
    axes.plot(*chosen.positions.T, color="black", linewidth=0.8)
    for track in [*sources, chosen]:
        style = {"color": "C3", "linewidth": 2} if track is chosen else {"color": "0.5", "ls": "--"}
        for row in np.flatnonzero(np.isin(track.times, chosen.times[::10])):
            variances, directions = np.linalg.eigh(track.covariances[row])
            angle = np.degrees(np.arctan2(*directions[::-1, 0]))
            sizes = 2 * np.sqrt(_CHI_SQUARED_95 * variances)
            axes.add_patch(Ellipse(track.positions[row], *sizes, angle=angle, fill=False, **style))
    axes.set(
        title="95% ellipses: nodes dashed, fused solid",
        aspect="equal",
        xlabel="x, m",
        ylabel="y, m",
    )
    axes.autoscale_view()
    figure.savefig(path)
