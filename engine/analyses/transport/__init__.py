"""The analyses that take a network as a Markov chain."""
