"""Reads what users write, and plans a network from it.

A file passes through three stages, and a fault in any of them is a `ConfigError` that names the file and line:

1. `encoding` and `document` turn bytes into plain data that knows the line of every key. `scalars` says what a bare
   word means, and `escapes` reconciles JSON's strings with YAML's.
2. `reading` validates that data with pydantic. The models say what may be written: `network_model`, `onu_model`,
   `olt_model`, `omci_model` and `elements`, all built on `values`.
3. `planner` applies the defaults and checks what involves several keys, through `ports`, `onus`, `bursts`, `lasers`
   and `admission`. `limits` warns of broken physical limits. The result is a `Plan`.

`kinds` tells what a file holds without reading it for use.

A new key needs a field with a docstring in its model, a use in stage 3, and a row in docs/reference/configuration.md.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .planner import load_network as load_network
else:

    def __getattr__(name: str) -> Callable[..., object]:
        """Import the planner on first use. Budgets, profiles and actions need only the readers."""
        if name != "load_network":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .planner import load_network

        return load_network
