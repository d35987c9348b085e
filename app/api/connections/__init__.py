"""The listening socket, and the limits on each connection."""
