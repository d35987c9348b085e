"""Builds and imports that run in a worker process."""
