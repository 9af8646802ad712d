"""The optical distribution network (ODN): elements, power, delay, filters, collisions and bit errors.

A plant is described by `elements` (fibre, splitters, AWGs, amplifiers), strung into one `tree.Path` for each drop.
Paths that share their first elements form a tree. `settings` adds the optics at the two ends. None of these ever
changes: cuts, bends and stretches are kept apart, in `faults`.

`plant.Plant` runs it. Downstream, it tells each drop how its light arrives whenever that changes, and draws the bit
errors of each frame (`noise`) for the drops whose light is poor. Upstream, it holds each burst until nothing more can
overlap it, and then decides what the OLT's receiver makes of it (`upstream`), with the collisions and
crosstalk that it suffers (`interference`).

The plant alone knows the truth of both ends. The OLT and the ONUs learn only what their receivers could measure.
"""
