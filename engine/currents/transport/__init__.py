"""Transport on a network of currents, from any time to any other: clouds, chances of arriving, and routes."""
