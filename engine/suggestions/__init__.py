"""What to begin with: an import's options, and the places of a first question."""
