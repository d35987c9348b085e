"""Each module times our work beside a peer, on the same input in the same run. `make bench` runs them."""
