"""Fusing a recording of any length in pieces, from disk and on all cores.

Files are `spilled` as they are read, and each node's states put in order on a `shelf`. The `plan`
cuts time into pieces, each `piece` is fused with a margin on both sides, `stitching` gives the
tracks lasting ids, and `writing` puts them out. `run` leads through these.
"""
