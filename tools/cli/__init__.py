"""The `ponemu` command: one module for each subcommand."""
