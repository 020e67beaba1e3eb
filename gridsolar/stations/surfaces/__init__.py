"""Global radiation between stations: `interpolate` makes a grid, and `adjust` corrects one."""
