"""Kicked maps, and their exact transition areas."""
