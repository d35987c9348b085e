"""The paper's surfers: naive, limited and random."""
