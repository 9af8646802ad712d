"""A lab that is being served.

`server.Server` owns the session, its clock and its listeners. `control` is what HTTP clients share of it: pausing,
stepping, waiting for actions, the capture, and the `journal` of numbered events. `background` puts a server into a
thread of its own, for test code that blocks.
"""
