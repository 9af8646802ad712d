"""Saves what was done to a lab as a network file, whose scenario leads to the same state.

`recording` notes each action and each step of the scenario in the order in which they are taken, and whatever happens
that no scenario could repeat. `network_file` writes that down after the network's own keys.
"""
