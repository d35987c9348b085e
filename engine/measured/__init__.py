"""Networks from measured trajectories. `trajectories.py` lists the stages of an import."""
