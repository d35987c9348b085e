"""Networks from a transition matrix that a user brings."""
