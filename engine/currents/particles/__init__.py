"""Particles in a velocity field: the integrator, the random walk, coasts, and the regions that they touch."""
