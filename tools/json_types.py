"""Types of the JSON that the tools read and write."""

from typing import Any

JsonObject = dict[str, Any]
