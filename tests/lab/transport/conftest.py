from support.cli import ponemu  # noqa: F401
