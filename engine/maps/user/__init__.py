"""Users' own maps and flows: checking, compiling, hashing and pickling their code."""
