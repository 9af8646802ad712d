"""Many OLTs as one: their life, their inventory and their combined status."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Any

import ray

from .inventory import Inventory
from .member import Member
from .request import Order

_TEND_EVERY_S = 0.2
_SUMMED = ("in_service", "mib_synced", "cpu_s", "peak_mib")


class Fleet:
    """Ray must be connected."""

    def __init__(self, order: Order, inventory: Inventory, tell: Callable[[str], object]) -> None:
        self.interrupted = False
        template = ray.put(order.template)
        self.members = [Member(index, order, template, tell) for index in range(order.olts)]
        self._order, self._inventory, self._tell = order, inventory, tell
        self._serials = [order.template.serials(index) for index in range(order.olts)]
        self._began_s = monotonic()
        self._unwritten = False

    async def run(self, report: Callable[[], object]) -> None:
        """Until `interrupted`. Calls `report` a few times a second, each time with the inventory written."""
        keepers = [asyncio.create_task(member.keep()) for member in self.members]
        try:
            while not self.interrupted:
                self._keep_inventory()
                report()
                ended, _ = await asyncio.wait(keepers, timeout=_TEND_EVERY_S, return_when=asyncio.FIRST_COMPLETED)
                for keeper in ended:
                    keeper.result()
        finally:
            for keeper in keepers:
                keeper.cancel()
            await asyncio.gather(*keepers, return_exceptions=True)
            await asyncio.gather(*(member.stop() for member in self.members))
            self._keep_inventory()

    @property
    def state(self) -> str:
        states = {member.state for member in self.members}
        if states in ({"up"}, {"stopped"}):
            return states.pop()
        return "degraded" if all(member.boots for member in self.members) else "starting"

    def status(self) -> dict[str, Any]:
        blank = {"onus": self._order.onus_per_olt, "emulated_s": 0, "lag_s": 0} | dict.fromkeys(_SUMMED, 0)
        olts: list[dict[str, Any]] = [
            _place(member) | {"why": member.why} | blank | member.figures for member in self.members
        ]
        return {
            "state": self.state,
            "uptime_s": round(monotonic() - self._began_s, 1),
            "olts_up": sum(member.state == "up" for member in self.members),
            "restarts": sum(max(0, member.boots - 1) for member in self.members),
            **{key: round(sum(olt[key] for olt in olts), 2) for key in ("onus", *_SUMMED)},
            "lag_s": max(olt["lag_s"] for olt in olts),
            "olts": olts,
        }

    def _keep_inventory(self) -> None:
        olts = [
            _place(member) | {"seed": self._order.template.seed(member.index), "serials": serials}
            for member, serials in zip(self.members, self._serials, strict=True)
        ]
        try:
            self._inventory.keep({"network": self._order.network, "state": self.state, "olts": olts})
            self._unwritten = False
        except OSError as error:  # a full disk is no reason to take the OLTs down
            if not self._unwritten:
                self._tell(
                    f"warning: the inventory cannot be written, and is out of date until it can: {error.strerror}"
                )
            self._unwritten = True


def _place(member: Member) -> dict[str, Any]:
    started = member.started
    return {
        "index": member.index,
        "state": member.state,
        "boots": member.boots,
        "addresses": started.addresses if started else {},
        **{key: getattr(started, key, None) for key in ("node", "node_id", "pid")},
    }
