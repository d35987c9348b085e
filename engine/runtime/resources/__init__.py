"""Limits on time and memory, and the budget that enforces them."""
