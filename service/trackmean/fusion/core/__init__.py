"""What the methods share: packed trajectories, distances, matching and the objective."""
