"""The built-in maps and flows, one a file."""
