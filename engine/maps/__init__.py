"""The maps, one a file, and their registry."""
