"""What the transmission convergence (TC) layers of all standards share: frames, grants, bursts, GEM and PLOAM.

These are the terms in which the cores think. `gtc` (G-PON) and `xgtc` (the later standards) turn them into bytes.
"""
