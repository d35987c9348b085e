"""Networks from measured trajectories."""
