"""The paper's searches: layers, the set S_I, and the best paths."""
