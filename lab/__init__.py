"""Puts a PON together and drives it. What `__all__` lists is the public Python API; see docs/reference/python.md.

From the outside inwards:

- `lab`: `Lab` and `AsyncLab`, which wait in their two ways for the same `calls`. `types` has the shapes of what they
  return, and `serving` the listeners that they can start.
- `session`: one PON with its clock. It has the one `do` and the one `expect`. Servers and tools drive it directly.
- `engine`: moves the OLT and the plant a step at a time, with no socket and no wall clock.
- `transport`: carries each step to the ONUs, by a call or over UDP.

A run goes like this. `config` makes a `Plan` of a network file. The session asks the engine and the scenario when
they next have work, jumps to that time (or waits for it, through `pace`), and takes a step. The step's events go to
`events`. Between two steps, `actions` may change things. `convergence` says when nothing more is to come, and
`results` what came of it. `names` finds what a user has misspelt, and `saving` writes a run down as a network file.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ..protocol.errors import ActionError, ConfigError, LinkError, PonemuError
from ..protocol.sim.events import Event

if TYPE_CHECKING:
    from .budget.public import Diagram, level_diagram, link_budget
    from .budget.types import DirectionBudget, LevelRow, LineBudget, LinkBudget, OnuBudget, PortBudget
    from .fixtures import AsyncPonFixture, PonFixture
    from .lab import AsyncLab, Lab
    from .scenario.expectations import ExpectationError
    from .types import (
        AddedOnu,
        AlarmRow,
        AuditResult,
        Bandwidth,
        ChannelRow,
        ClientBytes,
        ClientDelivery,
        EntityId,
        EventDict,
        FrameDelay,
        FrameList,
        FrameSummary,
        Inspection,
        LeaseRow,
        LoadedVlanRules,
        LoadStatus,
        MibContents,
        MibDataSync,
        MibEntity,
        MibPointer,
        Moves,
        OltInspection,
        OmciResponse,
        OmciResult,
        OmciValues,
        OnuInspection,
        OnuRow,
        PortRow,
        PowerReport,
        RateChange,
        ReceivedFrame,
        RemovedServices,
        RunResult,
        ServiceList,
        ServiceStatus,
        SoftwareStatus,
        SubscriberRow,
        SubscriberStatus,
        TcontStatus,
        ThroughputResult,
        TraceArrival,
        TraceHop,
        TraceResult,
        UpgradeResult,
    )

__all__ = [
    "ActionError",
    "AddedOnu",
    "AlarmRow",
    "AsyncLab",
    "AsyncPonFixture",
    "AuditResult",
    "Bandwidth",
    "ChannelRow",
    "ClientBytes",
    "ClientDelivery",
    "ConfigError",
    "Diagram",
    "DirectionBudget",
    "EntityId",
    "Event",
    "EventDict",
    "ExpectationError",
    "FrameDelay",
    "FrameList",
    "FrameSummary",
    "Inspection",
    "Lab",
    "LeaseRow",
    "LevelRow",
    "LineBudget",
    "LinkBudget",
    "LinkError",
    "LoadStatus",
    "LoadedVlanRules",
    "MibContents",
    "MibDataSync",
    "MibEntity",
    "MibPointer",
    "Moves",
    "OltInspection",
    "OmciResponse",
    "OmciResult",
    "OmciValues",
    "OnuBudget",
    "OnuInspection",
    "OnuRow",
    "PonFixture",
    "PonemuError",
    "PortBudget",
    "PortRow",
    "PowerReport",
    "RateChange",
    "ReceivedFrame",
    "RemovedServices",
    "RunResult",
    "ServiceList",
    "ServiceStatus",
    "SoftwareStatus",
    "SubscriberRow",
    "SubscriberStatus",
    "TcontStatus",
    "ThroughputResult",
    "TraceArrival",
    "TraceHop",
    "TraceResult",
    "UpgradeResult",
    "level_diagram",
    "link_budget",
]

_MODULE_OF = {
    "Diagram": ".budget.public",
    "level_diagram": ".budget.public",
    "link_budget": ".budget.public",
    "DirectionBudget": ".budget.types",
    "LevelRow": ".budget.types",
    "LineBudget": ".budget.types",
    "LinkBudget": ".budget.types",
    "OnuBudget": ".budget.types",
    "PortBudget": ".budget.types",
    "PonFixture": ".fixtures",
    "AsyncPonFixture": ".fixtures",
    "Lab": ".lab",
    "AsyncLab": ".lab",
    "ExpectationError": ".scenario.expectations",
}


def _import_on_first_use(name: str) -> object:
    """Import the emulator only when it is asked for, so that tools which only read files start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF.get(name, ".types"), __name__), name)


if not TYPE_CHECKING:  # a type checker would take any name for valid
    __getattr__ = _import_on_first_use
