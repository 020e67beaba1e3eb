"""`hourly`, and the spreading of days over their hours."""
