"""Sharing the cores and the memory between requests."""
