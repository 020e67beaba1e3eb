"""Station tables: `read_stations`, and the canonical Dataset of a table."""
