"""The analyses that act on the real system: planned kicks, a law of kicks, and a law of headings."""
