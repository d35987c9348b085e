"""The analyses on a network of currents. Each file gives the fields of the result of the analysis of its name."""
