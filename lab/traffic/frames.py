"""Test frames, and a frame's way from end to end."""

from collections import deque
from collections.abc import Mapping, Sequence
from hashlib import blake2b
from ipaddress import IPv4Address
from typing import Any

from ...olt.line import OnuContext
from ...olt.traffic.switch import Output, Verdict
from ...protocol import ethernet
from ...protocol.ethernet import Tag
from ...protocol.sim.events import Event
from ...protocol.standards import Standard
from ..actions.context import ActionContext
from ..results import onu_row

NETWORK_MAC = bytes.fromhex("0200000000fe")
_MAX_ARRIVALS = 20_000
_EXPERIMENTAL_ETHERTYPE = 0x88B6
_STREAM_SOURCE, _STREAM_PORT = "192.0.2.1", 5004


def host_mac(serial: str, which: int | str) -> bytes:
    """A locally administered address for a host behind an ONU."""
    return b"\x02" + blake2b(f"{serial} {which}".encode(), digest_size=5).digest()


def plain_frame(destination: bytes, source: bytes, tags: Sequence[Tag], size: int, group: IPv4Address | None) -> bytes:
    """`size` counts the tags and the FCS. With a `group`, the frame is a UDP datagram of that stream."""
    room = size - ethernet.HEADER_BYTES - 4 * len(tags) - ethernet.FCS_BYTES
    kind, payload = _EXPERIMENTAL_ETHERTYPE, (bytes(range(256)) * (room // 256 + 1))[:room]
    if group:
        from .packets import layers

        header = layers().IP(src=_STREAM_SOURCE, dst=str(group)) / layers().UDP(sport=_STREAM_PORT, dport=_STREAM_PORT)
        kind, payload = ethernet.IPV4, bytes(header / payload[len(header) :])
    return ethernet.retag(destination + source + kind.to_bytes(2) + payload, 0, tags)


def frame_fields(frame: bytes) -> dict[str, Any]:
    tags = ethernet.tags(frame)
    return {
        "vlans": [tag.vid for tag in tags],
        "priorities": [tag.priority for tag in tags],
        "size": len(frame) + ethernet.FCS_BYTES,
        "hex": frame.hex(),
    }


class Arrivals:
    """The latest frames to leave the PON, at either end. A lab may keep no event history, so this keeps its own."""

    def __init__(self, context: ActionContext) -> None:
        self.events = deque(context.events.find("frame", {}), maxlen=_MAX_ARRIVALS)
        context.events.subscribe(self._note, until_reset=True)

    def _note(self, event: Event) -> None:
        if event.event == "frame":
            self.events.append(event.as_dict())


def frame_of(fields: Mapping[str, Any]) -> bytes:
    """The frame of a `frame` event; empty if it has none, since an ONU's host may be anyone's program."""
    try:
        return bytes.fromhex(fields["hex"])
    except (KeyError, TypeError, ValueError):
        return b""


class Trace:
    """Asks each party what it would do with a frame. Copies that a bridge floods make branches."""

    def __init__(self, context: ActionContext, serial: str) -> None:
        self._context, self._serial = context, serial
        self._line: OnuContext | None = context.engine.line(context.engine.drop(serial))
        self._arrivals: list[dict[str, Any]] = []
        self._branches: list[tuple[bool, list[dict[str, Any]]]] = []

    async def upstream(self, uni: int | None, frame: bytes) -> dict[str, Any]:
        if self._in_service(frame):
            for route in await self._context.command(self._serial, "trace_up", uni=uni, frame=frame.hex()):
                if route["alloc_id"] is None:
                    self._end_in_onu([], route)
                else:
                    self._up_the_pon(route)
        return self._result()

    async def downstream(self, frame: bytes) -> dict[str, Any]:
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
        line, other = self._line, output.line
        if output.to != "pon" or line is None or not isinstance(other, OnuContext):
            return False
        shared = output.port_id not in other.gem_ports and (other.port, other.channel) == (line.port, line.channel)
        return other is line or shared

    def _in_service(self, frame: bytes) -> bool:
        row = onu_row(self._context.engine, self._serial)
        if not row["in_service"]:
            self._branches.append((False, [_hop("PON", frame, f"the ONU is not in service: it {row['why']}")]))
        return row["in_service"]

    def _up_the_pon(self, route: dict[str, Any]) -> None:
        line, frame, alloc_id, port_id = self._line, bytes.fromhex(route["hex"]), route["alloc_id"], route["gem_port"]
        assert line is not None
        fault = None
        if line.standard is not Standard.PTP_WDM:
            if alloc_id not in line.tconts or not route["alloc_id_held"]:
                fault = f"the OLT has not assigned Alloc-ID {alloc_id} to this ONU"
            elif not any(line.tconts[alloc_id][:3]):
                fault = f"the OLT gives Alloc-ID {alloc_id} no bandwidth"
        hops = [*route["hops"], _hop("PON", frame, fault or f"Alloc-ID {alloc_id}, GEM port {port_id}")]
        if fault:
            self._branches.append((False, hops))
        else:
            self._end_in_switch(hops, self._context.olt.switch.trace_up(line, port_id, frame), frame)

    def _end_in_switch(self, hops: list[dict[str, Any]], verdict: Verdict, frame: bytes) -> None:
        leaving = [
            (step, output) for step, output in zip(verdict.steps, verdict.outputs, strict=True) if output.to != "pon"
        ]
        for step, output in leaving:
            self._branches.append((True, [*hops, _hop("OLT switch", output.frame, step)]))
            self._arrivals.append({"at": output.to, **frame_fields(output.frame)})
        if not leaving:
            reason = verdict.dropped or "it sends the frame only to other ONUs"
            self._branches.append((False, [*hops, _hop("OLT switch", frame, reason)]))

    def _end_in_onu(self, hops: list[dict[str, Any]], route: dict[str, Any]) -> None:
        self._branches.append((route["uni"] is not None, hops + route["hops"]))
        if route["uni"] is not None:
            self._arrivals.append({"at": "uni", "uni": route["uni"], **frame_fields(bytes.fromhex(route["hex"]))})

    def _result(self) -> dict[str, Any]:
        delivered, hops = max(self._branches, key=lambda branch: (branch[0], len(branch[1])))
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


def _hop(entity: str, frame: bytes, note: str) -> dict[str, Any]:
    return {"entity": entity, "class_id": None, "instance": None, "tags": ethernet.summary(frame), "note": note}
