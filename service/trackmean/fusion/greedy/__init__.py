"""The paper's greedy search."""
