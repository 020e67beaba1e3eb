"""The horizons and slopes of an elevation model, at places and on its cells."""
