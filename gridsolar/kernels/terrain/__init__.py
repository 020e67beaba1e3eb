"""Horizons, shade and the moving of values between fine and coarse cells."""
