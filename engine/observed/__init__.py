"""Times, rates and probabilities as the real system has them: on its orbits, or in an import's tracks."""
