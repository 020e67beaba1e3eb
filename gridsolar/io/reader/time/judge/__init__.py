"""Choose the reading of a time axis. `settle` runs these steps in turn.

1. `clues` gathers what the axis, the attributes and the user say.
2. `spans`, `dated` and `subdaily` turn that into `proposals`: readings, each with a cost.
3. `sampling` reads a few values. `sun` rules out what cannot be sunlight, and `fit` costs the rest.
4. `verdict` adds up the costs and sees what is left. `wording` and `notes` say so.
"""
