"""`terrain`: a coarse split, shaded on the cells of an elevation model."""
