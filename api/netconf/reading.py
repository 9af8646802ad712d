"""The answer to `get`: running, with as much state as the filter could select."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ...olt.management import OltListener
from . import monitoring
from .datastores import Datastores
from .notifications import Stream
from .pon.driver import Driver
from .pon.optics import hardware_state, read_onu_levels
from .pon.reports import timestamp
from .pon.state import InterfaceIndices, StateReading
from .session import ClientSession
from .store.filters import Filter
from .store.tree import Node, overlay, root_of

if TYPE_CHECKING:
    from .store.yang import Modules

_CURRENT_GENERATION = "2022"
"""Revisions of `bbf-xpon` from this year on go with the present names for optical levels and vOMCI."""


class Reader(OltListener):
    """State is built only for the trees, and the interfaces or components, that a filter names."""

    def __init__(self, driver: Driver, datastores: Datastores, stream: Stream, modules: "Modules | None") -> None:
        self._driver = driver
        self._datastores = datastores
        self._stream = stream
        self._modules = modules
        self._indices = InterfaceIndices()
        self._counted_since = timestamp()
        self._is_older_generation = bool(modules and modules.sources["bbf-xpon"].revision < _CURRENT_GENERATION)

    def running_changed(self, running: bool) -> None:
        self._counted_since = timestamp()

    async def get(self, selection: Filter | None, sessions: Iterable[ClientSession]) -> Node:
        def is_wanted(tree: str) -> bool:
            return selection is None or bool(selection.named(tree))

        driver = self._driver
        modules = self._modules
        levels = await read_onu_levels(driver, _names(selection, "hardware")) if is_wanted("hardware") else {}
        root = self._datastores.root("running")
        state = StateReading(driver, root, self._counted_since, self._is_older_generation)
        trees: dict[str, Callable[[], Node | None]] = {
            "interfaces": lambda: state.interfaces(self._indices, _names(selection, "interfaces"), with_pon=False),
            "interfaces-state": lambda: state.interfaces(self._indices, _names(selection, "interfaces-state"), True),
            "xpongemtcont-state": state.bearers,
            "hardware": lambda: hardware_state(driver, root, levels, self._is_older_generation),
            "netconf": self._stream.state,
            "netconf-state": lambda: monitoring.netconf_state(modules, sessions, self._datastores.locks),
            "modules-state": lambda: modules and monitoring.modules_state(modules),
        }
        built = (build() for tree, build in trees.items() if is_wanted(tree))
        whole = overlay(root, root_of(node for node in built if node and node.children))
        return selection.select(whole) if selection else whole


def _names(selection: Filter | None, tree: str) -> set[str] | None:
    """Return the names of the list entries that a filter asks for, or None if it may select any."""
    names = set()
    for top in selection.named(tree) if selection else ():
        if not top.children:
            return None
        for entry in top.children:
            name = next((key.text for key in entry.named("name") if key.text), None)
            if name is None:
                return None
            names.add(name)
    return names or None
