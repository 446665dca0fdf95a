"""`listen`, `publish`, `convert` and `play`: the sockets and files around `feeds`."""
