"""Building networks: one file a method, and what the methods share."""
