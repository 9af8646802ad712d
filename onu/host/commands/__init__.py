"""What the lab can ask of an ONU, through the control section of a step.

A command is a function in any module of this package, marked with `@command`. It takes the ONU and JSON arguments, and
returns JSON. Its name and parameters are part of the link's protocol, and its annotations are what the arguments from
an untrusted peer are checked against.
"""
