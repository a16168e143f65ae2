"""Markets that are already in memory: arrays, and other packages' games."""
