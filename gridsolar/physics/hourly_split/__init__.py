"""Split hourly or finer global radiation at its own step, for `hourly`, `tilt` and `diffuse`."""
