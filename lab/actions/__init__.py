"""Everything that can be done to a running PON. Scenarios, Python, HTTP, `ponemu ctl` and the page all use these.

An action is one class. Its fields are the keys that users write, its docstring is their help, and `apply` does the
work, through an `ActionContext`. The session calls `apply` between two steps of the engine.

To add an action:

1. Write the class in the module of its topic, or in a new module here. It is found by itself.

       class PowerOn(OnuAction):
           '''Gives an ONU power.'''

           do: Literal["power_on"] = "power_on"

           async def apply(self, context: ActionContext) -> None:
               await context.command(self.onu, "power_on")

2. Give each field a `description`. If the action has a result, declare it in `lab/types.py`, and export it from
   `lab/__init__.py`. If the result takes emulated time, return a `Pending` of it.
3. Run `make generated`, which writes the manual's list and the typed signatures. A test fails until both are current.
"""
