"""A lab for tests that also look behind the public API."""

from ponemu.lab import AsyncLab


class OpenLab(AsyncLab):
    """An `AsyncLab` that also has its session's members, such as `engine`, `link` and `reset`."""

    def __getattr__(self, name):
        return getattr(self._session, name)

    def __setattr__(self, name, value):
        if name == "_calls":
            super().__setattr__(name, value)
        else:
            setattr(self._session, name, value)
