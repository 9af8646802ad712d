"""Sending frames, reading what arrived, offering load, and tracing."""

from ipaddress import IPv4Address
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...protocol import ethernet
from ...protocol.errors import ActionError
from ...protocol.ethernet import S_TAG, Tag
from ...protocol.sim.clock import to_seconds
from ...protocol.sim.events import Side
from ..config.values import Duration, Hex, Model, Serial, key_error
from ..traffic.arrivals import Arrivals
from ..traffic.frames import NETWORK_MAC, frame_fields, frame_of, host_mac, plain_frame
from ..traffic.trace import Trace
from ..types import FrameList, FrameSummary, ReceivedFrame, TcontStatus, ThroughputResult, TraceResult
from .base import Action, OnuAction
from .context import ActionContext

_MAX_FRAME_BYTES = 9216
_DESCRIBING = ("vlan", "s_vlan", "priority", "size", "source", "destination", "group")


def _mac(address: bytes) -> bytes:
    if len(address) != 6:
        raise ValueError("a MAC address has six bytes, written like 02:00:00:00:00:01")
    return address


def _group(address: IPv4Address) -> IPv4Address:
    if not address.is_multicast:
        raise ValueError(f"{address} is no multicast group; those run from 224.0.0.0 to 239.255.255.255")
    return address


Mac = Annotated[Hex, AfterValidator(_mac)]
Group = Annotated[IPv4Address, AfterValidator(_group)]
Uni = Annotated[
    int | None,
    Field(ge=0, le=255, description="From 0, Ethernet ports before VEIPs; by default one with a service"),
]


class _Frame(Model):
    """A frame, given whole or described."""

    hex: Hex | None = Field(None, description="The whole frame, without FCS, in place of a description")
    vlan: int | None = Field(None, ge=0, le=4095, description="The VID; without it the frame is untagged")
    s_vlan: int | None = Field(None, ge=0, le=4095, description="An outer tag with TPID 0x88a8")
    priority: int = Field(0, ge=0, le=7, description="Of the tags; without a vlan it makes a priority tag")
    size: int = Field(128, ge=64, le=_MAX_FRAME_BYTES, description="In bytes, with tags and FCS")
    source: Mac | None = Field(None, description="A MAC address; by default the sending host's")
    destination: Mac | None = Field(None, description="A MAC address; by default the receiving host's")
    group: Group | None = Field(None, description="Makes the frame part of this IPv4 multicast stream")

    @model_validator(mode="after")
    def _is_one_frame(self) -> Self:
        if self.hex is not None:
            if both := [key for key in _DESCRIBING if key in self.model_fields_set]:
                raise key_error(both[0], "describes a frame, and so does not go with hex")
            if not ethernet.HEADER_BYTES <= len(self.hex) <= _MAX_FRAME_BYTES:
                raise key_error(
                    "hex", f"a frame has {ethernet.HEADER_BYTES} to {_MAX_FRAME_BYTES} bytes, not {len(self.hex)}"
                )
        return self

    def frame(self, serial: str | None, upstream: bool, uni: int | None = None) -> bytes:
        if self.hex is not None:
            return self.hex
        tags = [] if self.s_vlan is None else [Tag(self.s_vlan, self.priority, tpid=S_TAG)]
        if self.vlan is not None or (self.priority and not tags):
            tags.append(Tag(self.vlan or 0, self.priority))
        host = host_mac(serial, uni or 0) if serial else ethernet.BROADCAST
        source = host if upstream else NETWORK_MAC
        destination = NETWORK_MAC if upstream else host
        if self.group:
            destination = ethernet.group_mac(self.group.packed)
        return plain_frame(self.destination or destination, self.source or source, tags, self.size, self.group)


class Inject(Action, _Frame):
    """Sends a frame into an ONU's UNI or, downstream, into the OLT's NNI."""

    do: Literal["inject"] = "inject"
    onu: Serial | None = Field(None, description="Whose UNI; downstream, whose host a described frame is for")
    direction: Literal["up", "down"] | None = Field(None, description="By default up if an onu is named, else down")
    uni: Uni = None
    count: int = Field(1, ge=1, le=10_000, description="So many copies, all at once")

    async def apply(self, context: ActionContext) -> FrameSummary:
        upstream = self.direction == "up" if self.direction else self.onu is not None
        if self.onu:
            context.engine.drop(self.onu)
        frame = self.frame(self.onu, upstream, self.uni)
        context.state(Arrivals)  # from now on, frames are kept for the action `frames`
        if not upstream:
            for _ in range(self.count):
                context.olt.switch.receive_from_nni(frame)
        elif self.onu:
            await context.command(self.onu, "inject", uni=self.uni, frame=frame.hex(), count=self.count)
        else:
            raise ActionError("a frame that goes up needs an onu")
        return frame_fields(frame)


class Frames(Action):
    """Lists the frames that have left the NNI or, with an onu, its UNIs. The PON keeps the latest 20,000."""

    do: Literal["frames"] = "frames"
    reads_only: ClassVar[bool] = True
    onu: Serial | None = Field(None, description="By default the NNI's frames")
    uni: int | None = Field(None, ge=0, le=255, description="Only this UNI of the onu")
    trapped: bool = Field(False, description="Those that the OLT's flows sent to the host, in place of the NNI's")
    since: Duration = Field(0, description="Only frames from this time on")
    last: int = Field(100, ge=0, le=20_000, description="List at most so many, the latest; all are counted")

    async def apply(self, context: ActionContext) -> FrameList:
        if self.onu:
            context.engine.drop(self.onu)
        if (self.uni is not None and not self.onu) or (self.trapped and self.onu):
            raise ActionError("uni goes only with an onu, and trapped only without one")
        place = "host" if self.trapped else "nni"
        wanted = {"at": "uni" if self.onu else place, **self.given("onu", "uni")}.items()
        since_s = to_seconds(self.since)
        arrivals = context.state(Arrivals).events
        events = [event for event in arrivals if wanted <= event.items() and event["t"] >= since_s]
        listed: list[ReceivedFrame] = [
            {"t": event["t"], "uni": event.get("uni"), **frame_fields(frame_of(event))}
            for event in events[max(0, len(events) - self.last) :]
        ]
        return {"count": len(events), "frames": listed}


class TraceFrame(OnuAction, _Frame):
    """Tells the way a frame would take between an ONU's UNI and the NNI, or what would drop it. Nothing is sent."""

    do: Literal["trace"] = "trace"
    reads_only: ClassVar[bool] = True
    direction: Literal["up", "down"] = Field("up", description="`up` starts at the UNI")
    uni: Uni = None

    async def apply(self, context: ActionContext) -> TraceResult:
        trace = Trace(context, self.onu)
        upstream = self.direction == "up"
        frame = self.frame(self.onu, upstream, self.uni)
        if upstream:
            return await trace.upstream(self.uni, frame)
        return await trace.downstream(frame)


class Offer(OnuAction, _Frame):
    """Offers upstream load at a UNI as a rate, without payload bytes. It lasts until a rate of 0 is offered."""

    do: Literal["offer"] = "offer"
    side: ClassVar[Side] = "onu"
    mbps: float = Field(ge=0, le=100_000, description="Of Ethernet frames, with their FCS")
    name: str = Field("load", min_length=1, max_length=40, description="Replaces the ONU's load of this name")
    uni: Uni = None
    size: int = Field(1500, ge=64, le=_MAX_FRAME_BYTES, description="In bytes, with tags and FCS")

    async def apply(self, context: ActionContext) -> None:
        frame = self.frame(self.onu, upstream=True, uni=self.uni).hex()
        await context.command(self.onu, "offer", name=self.name, uni=self.uni, frame=frame, mbps=self.mbps)


class Throughput(OnuAction):
    """Tells what an ONU's offered loads and T-CONTs get. Rates are those of the last 100 ms."""

    do: Literal["throughput"] = "throughput"
    reads_only: ClassVar[bool] = True

    async def apply(self, context: ActionContext) -> ThroughputResult:
        loads = await context.command(self.onu, "offered_loads")
        at_olt = context.engine.onu_at_olt(context.engine.drop(self.onu))
        tconts: list[TcontStatus] = []
        if at_olt:
            for alloc_id in at_olt.granted_alloc_ids:
                stats = at_olt.tcont_stats(alloc_id)
                tconts.append(
                    {
                        "alloc_id": alloc_id,
                        "type": stats.tcont_type,
                        "backlog_bytes": stats.backlog_bytes,
                        "granted_mbps": stats.granted_mbps,
                    }
                )
        return {
            "offered_mbps": round(sum(load["offered_mbps"] for load in loads.values()), 3),
            "carried_mbps": round(sum(load["carried_mbps"] for load in loads.values()), 3),
            "loads": loads,
            "tconts": tconts,
        }
