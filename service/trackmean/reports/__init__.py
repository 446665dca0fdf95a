"""What nodes send: states, their checks, timelines, frames and the grid. No I/O."""
