"""The link between the engine and the ONUs' hosts."""
