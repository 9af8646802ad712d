"""Follows a frame from end to end, without sending it."""

from typing import NamedTuple

from ...olt.line import OnuContext
from ...olt.traffic.switch import Output, Verdict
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
        self._line: OnuContext | None = context.engine.line(context.engine.drop(serial))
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
        verdict = self._context.olt.switch.trace_down(frame)
        heard = [
            (step, output) for step, output in zip(verdict.steps, verdict.outputs, strict=True) if self._hears(output)
        ]
        if not heard:
            self._end_in_switch([], verdict, frame)
        else:
            for step, output in heard:
                hops = [_hop("OLT switch", output.frame, step), _hop("PON", output.frame, f"GEM port {output.port_id}")]
                arguments = {"port_id": output.port_id, "frame": output.frame.hex()}
                for route in await self._context.command(self._serial, "trace_down", **arguments):
                    self._end_in_onu(hops, route)
        return self._result()

    def _hears(self, output: Output) -> bool:
        """All ONUs of a channel hear a GEM port that is nobody's own."""
        line = self._line
        other = output.line
        if output.to != "pon" or line is None or not isinstance(other, OnuContext):
            return False
        shared = output.port_id not in other.gem_ports and (other.port, other.channel) == (line.port, line.channel)
        return other is line or shared

    def _in_service(self, frame: bytes) -> bool:
        row = onu_row(self._context.engine, self._serial)
        if not row["in_service"]:
            self._branches.append(_Branch(False, [_hop("PON", frame, f"the ONU is not in service: it {row['why']}")]))
        return row["in_service"]

    def _up_the_pon(self, route: JsonObject) -> None:
        line = self._line
        frame = bytes.fromhex(route["hex"])
        alloc_id = route["alloc_id"]
        port_id = route["gem_port"]
        assert line is not None
        fault = None
        if line.standard.spec.tdm:
            if alloc_id not in line.tconts or not route["alloc_id_held"]:
                fault = f"the OLT has not assigned Alloc-ID {alloc_id} to this ONU"
            elif not any(line.tconts[alloc_id][:3]):
                fault = f"the OLT gives Alloc-ID {alloc_id} no bandwidth"
        hops = [*route["hops"], _hop("PON", frame, fault or f"Alloc-ID {alloc_id}, GEM port {port_id}")]
        if fault:
            self._branches.append(_Branch(False, hops))
        else:
            self._end_in_switch(hops, self._context.olt.switch.trace_up(line, port_id, frame), frame)

    def _end_in_switch(self, hops: list[TraceHop], verdict: Verdict, frame: bytes) -> None:
        leaving = [
            (step, output) for step, output in zip(verdict.steps, verdict.outputs, strict=True) if output.to != "pon"
        ]
        for step, output in leaving:
            self._branches.append(_Branch(True, [*hops, _hop("OLT switch", output.frame, step)]))
            self._arrivals.append({"at": output.to, **frame_fields(output.frame)})
        if not leaving:
            reason = verdict.dropped or "it sends the frame only to other ONUs"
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
