"""The `ponemu` command.

`main` lists the subcommands, and imports the module of that name only when it is called. Such a module has a typer
function `command` (or, like `ctl`, a typer `app`), whose docstring is its help. It reports bad input by raising a
`PonemuError`, which `main` prints as one message with exit status 2.

The other modules are shared: `options`, `target_options`, `runner`, `outputs`, `progress`, `signals`, `status` and
`terminal`. A command writes files only through `lab.output_files`.
"""
