"""Keeping networks: the igraph binary, its index, and the SQLite catalogue."""
