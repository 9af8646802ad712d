"""Forge and mutate messages, frames and faults. Everything here is a pure function of its random generator.

A `Mutation` is plain data (bits to overwrite, and a new length), so a finding can store it. Mutations are drawn field
by field from the declarations in `protocol`, so a new message is fuzzed without a change here. `Hints` bring in values
that mean something in the network, without which few messages would get past the first comparison.
"""
