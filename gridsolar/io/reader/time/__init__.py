"""What time each value covers. Each module uses only those above it.

- `decode_axis` turns a time variable into stamps.
- `facts` defines a reading of the stamps, and gives the periods that follow from it.
- `clues` gathers what the axis, the attributes and the user say.
- `proposals` lists the readings that the clues allow. Up to here no value is read, so these four
  also serve a quantity that the sun cannot judge: `proposals.propose` puts the likeliest first.
- `selection` and `sampling` pick the periods that the user wants, and a few values from them.
- `sun` finds how well the sample follows the sun under one reading.
- `wording` puts readings into words.
- `judge` chooses a reading, and whether to run, warn or stop.
- `record` joins the steps of many files.
"""
