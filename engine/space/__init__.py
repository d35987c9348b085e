"""Phase space: its partitions into cells, and places and regions in it."""
