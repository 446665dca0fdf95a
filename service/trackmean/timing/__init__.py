"""Windows, the nodes' clocks and rhythms, and when a window is ready. No I/O."""
