"""Reports onto the grid, when a window is due, and ids across windows. No I/O."""
