"""Reading velocity files, on whatever grid, into a `Record`."""
