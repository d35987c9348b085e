"""Searching a network, at a cost in proportion to the cells touched."""
