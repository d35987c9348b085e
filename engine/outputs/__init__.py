"""Results as files: CSV, npy, PNG and SVG."""
