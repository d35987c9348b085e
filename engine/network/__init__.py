"""What a network is: stored as arrays, or virtual, with links computed on demand."""
