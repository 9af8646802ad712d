from cli.conftest import ponemu  # noqa: F401
