"""Reports to test with."""

import numpy as np


def line(name, times, y=0.0, speed=10.0):
    times = [float(time) for time in times]
    return {"id": name, "times": times, "positions": [[speed * t, y] for t in times]}


def report(node, start, end, *heights, **more):
    """One straight track at each height, on every scan of the span."""
    tracks = [line(f"t{y // 500}", range(start, end + 1), y) for y in heights]
    return {"node": node, "start": start, "end": end, "tracks": tracks, **more}


def part(whole, times):
    """The report's states at these times, as a report of its own."""
    tracks = []
    for track in whole["tracks"]:
        rows = np.flatnonzero(np.isin(track["times"], times))
        if len(rows):
            lists = {k: [v[i] for i in rows] for k, v in track.items() if k != "id"}
            tracks.append({"id": track["id"], **lists})
    return {"node": whole["node"], "start": min(times), "end": max(times), "tracks": tracks}


def shapes(tracks):
    """Times and positions, whatever the ids."""
    return sorted((track["times"], track["positions"]) for track in tracks)


def ids_by_height(result):
    return {round(track["positions"][0][1]): track["id"] for track in result["tracks"]}
