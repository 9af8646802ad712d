"""Follows a frame from end to end, without sending it."""

from typing import NamedTuple

from ...olt.management import Delivery, Forwarding
from ...protocol import ethernet
from ...protocol.json_types import JsonObject
from ..actions.context import ActionContext
from ..results import onu_row
from ..types import TraceArrival, TraceHop, TraceResult
from .frames import frame_fields


class _Branch(NamedTuple):
    """The way of one copy of the frame."""

    delivered: bool
    hops: list[TraceHop]


class Trace:
    """Asks each party what it would do with a frame. Copies that a bridge floods make branches."""

    def __init__(self, context: ActionContext, serial: str) -> None:
        self._context = context
        self._serial = serial
        self._onu = context.engine.onu_at_olt(context.engine.drop(serial))
        self._arrivals: list[TraceArrival] = []
        self._branches: list[_Branch] = []

    async def upstream(self, uni: int | None, frame: bytes) -> TraceResult:
        if self._in_service(frame):
            for route in await self._context.command(self._serial, "trace_up", uni=uni, frame=frame.hex()):
                if route["alloc_id"] is None:
                    self._end_in_onu([], route)
                else:
                    self._up_the_pon(route)
        return self._result()

    async def downstream(self, frame: bytes) -> TraceResult:
        if not self._in_service(frame):
            return self._result()
        forwarding = self._context.olt.switch.trace_downstream(frame)
        heard = [delivery for delivery in forwarding.deliveries if self._hears(delivery)]
        if not heard:
            self._end_in_switch([], forwarding, frame)
        else:
            for delivery in heard:
                hops = [
                    _hop("OLT switch", delivery.frame, delivery.description),
                    _hop("PON", delivery.frame, f"GEM port {delivery.gem_port}"),
                ]
                arguments = {"port_id": delivery.gem_port, "frame": delivery.frame.hex()}
                for route in await self._context.command(self._serial, "trace_down", **arguments):
                    self._end_in_onu(hops, route)
        return self._result()

    def _hears(self, delivery: Delivery) -> bool:
        """Tell whether this ONU receives a delivery. All ONUs of a channel receive a GEM port that none owns."""
        onu = self._onu
        other = delivery.onu
        if delivery.to != "pon" or onu is None or other is None:
            return False
        shared = delivery.gem_port not in other.gem_ports and (other.port_index, other.channel) == (
            onu.port_index,
            onu.channel,
        )
        return other is onu or shared

    def _in_service(self, frame: bytes) -> bool:
        row = onu_row(self._context.engine, self._serial)
        if not row["in_service"]:
            self._branches.append(_Branch(False, [_hop("PON", frame, f"the ONU is not in service: it {row['why']}")]))
        return row["in_service"]

    def _up_the_pon(self, route: JsonObject) -> None:
        onu = self._onu
        frame = bytes.fromhex(route["hex"])
        alloc_id = route["alloc_id"]
        port_id = route["gem_port"]
        assert onu is not None
        fault = None
        if onu.standard.spec.tdm:
            if alloc_id not in onu.tconts or not route["alloc_id_held"]:
                fault = f"the OLT has not assigned Alloc-ID {alloc_id} to this ONU"
            elif not (onu.tconts[alloc_id].guaranteed_mbps or onu.tconts[alloc_id].max_mbps):
                fault = f"the OLT gives Alloc-ID {alloc_id} no bandwidth"
        hops = [*route["hops"], _hop("PON", frame, fault or f"Alloc-ID {alloc_id}, GEM port {port_id}")]
        if fault:
            self._branches.append(_Branch(False, hops))
        else:
            self._end_in_switch(hops, self._context.olt.switch.trace_upstream(onu, port_id, frame), frame)

    def _end_in_switch(self, hops: list[TraceHop], forwarding: Forwarding, frame: bytes) -> None:
        leaving = [delivery for delivery in forwarding.deliveries if delivery.to != "pon"]
        for delivery in leaving:
            self._branches.append(_Branch(True, [*hops, _hop("OLT switch", delivery.frame, delivery.description)]))
            self._arrivals.append({"at": delivery.to, **frame_fields(delivery.frame)})
        if not leaving:
            reason = forwarding.why_dropped or "it sends the frame only to other ONUs"
            self._branches.append(_Branch(False, [*hops, _hop("OLT switch", frame, reason)]))

    def _end_in_onu(self, hops: list[TraceHop], route: JsonObject) -> None:
        self._branches.append(_Branch(route["uni"] is not None, hops + route["hops"]))
        if route["uni"] is not None:
            self._arrivals.append({"at": "uni", "uni": route["uni"], **frame_fields(bytes.fromhex(route["hex"]))})

    def _result(self) -> TraceResult:
        delivered, hops = max(self._branches, key=lambda branch: (branch.delivered, len(branch.hops)))
        last = hops[-1]
        name = last["entity"]
        if last["class_id"] is not None:
            name += f" ({last['class_id']}" + ("" if last["instance"] is None else f"/0x{last['instance']:04x}") + ")"
        return {
            "delivered": delivered,
            "why": None if delivered else f"{name}: {last['note']}",
            "dropped_by": None if delivered else last,
            "hops": hops,
            "arrivals": self._arrivals,
        }


def _hop(entity: str, frame: bytes, note: str) -> TraceHop:
    return {"entity": entity, "class_id": None, "instance": None, "tags": ethernet.summary(frame), "note": note}
