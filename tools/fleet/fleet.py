"""Many OLTs as one: their life, their inventory and their combined status."""

import asyncio
from collections.abc import Callable
from time import monotonic

import ray

from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from .inventory import Inventory
from .member import Member
from .request import FleetRequest

_REPORT_INTERVAL_S = 0.2
_SUMMED = ("in_service", "mib_synced", "cpu_s", "peak_mib")


class Fleet:
    """The OLTs of one request. Ray must be connected before it is made."""

    def __init__(self, request: FleetRequest, inventory: Inventory, notify: Callable[[str], object]) -> None:
        self.interrupted = False
        template = ray.put(request.template)
        self.members = [Member(index, request, template, notify) for index in range(request.olts)]
        self._request = request
        self._inventory = inventory
        self._notify = notify
        self._serials = [request.template.serials(index) for index in range(request.olts)]
        self._began_s = monotonic()
        self._unwritten = False

    async def run(self, report: Callable[[], object]) -> None:
        """Run until `interrupted`. Call `report` a few times a second, each time with the inventory written."""
        supervisors = [asyncio.create_task(member.supervise()) for member in self.members]
        try:
            while not self.interrupted:
                self._update_inventory()
                report()
                ended, _ = await asyncio.wait(
                    supervisors, timeout=_REPORT_INTERVAL_S, return_when=asyncio.FIRST_COMPLETED
                )
                for supervisor in ended:
                    supervisor.result()
        finally:
            for supervisor in supervisors:
                supervisor.cancel()
            await asyncio.gather(*supervisors, return_exceptions=True)
            await asyncio.gather(*(member.stop() for member in self.members))
            self._update_inventory()

    @property
    def state(self) -> str:
        states = {member.state for member in self.members}
        if states in ({"up"}, {"stopped"}):
            return states.pop()
        return "degraded" if all(member.boots for member in self.members) else "starting"

    def status(self) -> JsonObject:
        blank = {"onus": self._request.onus_per_olt, "emulated_s": 0, "lag_s": 0} | dict.fromkeys(_SUMMED, 0)
        olts: list[JsonObject] = [
            _location(member) | {"why": member.why} | blank | member.figures for member in self.members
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

    def _update_inventory(self) -> None:
        olts = [
            _location(member) | {"seed": self._request.template.seed(member.index), "serials": serials}
            for member, serials in zip(self.members, self._serials, strict=True)
        ]
        try:
            self._inventory.update({"network": self._request.network, "state": self.state, "olts": olts})
            self._unwritten = False
        except ConfigError as error:  # a full disk is no reason to take the OLTs down
            if not self._unwritten:
                self._notify(f"warning: {error}; it is out of date until it can")
            self._unwritten = True


def _location(member: Member) -> JsonObject:
    started = member.started
    return {
        "index": member.index,
        "state": member.state,
        "boots": member.boots,
        "addresses": started.addresses if started else {},
        **{key: getattr(started, key, None) for key in ("node", "node_id", "pid")},
    }
