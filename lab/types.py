"""The shapes of results."""

from typing import Any

OnuRow = dict[str, Any]
PortRow = dict[str, Any]
EventDict = dict[str, Any]
RunResult = dict[str, Any]
