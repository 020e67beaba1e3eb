"""`horizon` and `terrain`: the shade of mountains."""
