"""Reading and writing what crosses the boundary: request bodies and files."""
