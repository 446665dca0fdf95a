"""Takes a due window from the store, fuses it and commits the result."""
