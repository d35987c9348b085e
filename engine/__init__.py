"""The library. It knows nothing of HTTP or commands."""
