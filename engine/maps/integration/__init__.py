"""Flows as maps, and their integrator."""
