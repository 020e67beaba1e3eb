"""Elevation models: their files, and the one surface that these make together."""
