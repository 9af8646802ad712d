"""The OpenOLT service for one boot of the OLT, apart from any gRPC library.

A method such as `FlowAdd` is served by the handler named `flow_add`. It returns the reply, or None for `Empty`.
"""

import re
from collections.abc import Callable

from google.protobuf.message_factory import GetMessageClass

from ...olt.management import ManagedOlt, OltIdentity
from .agent_rules import Handler, under_agent_rules
from .device import DeviceCalls
from .messages import Message, pb, refusal_for
from .monitoring import MonitoringCalls
from .onus import OnuCalls
from .reporter import Reporter
from .rpc import MAX_REQUEST_BYTES, STREAM_METHOD, RpcError, Status, Stream
from .thresholds import ThresholdCalls
from .traffic import TrafficCalls


class OpenOltService:
    """The unary methods by name, from bytes to bytes, and the indication stream."""

    def __init__(self, olt: ManagedOlt, identity: Callable[[], OltIdentity], strict: bool) -> None:
        self.ended: str | None = None
        """Why it serves no more."""
        self.reporter = Reporter(olt)
        self.traffic = TrafficCalls(olt, self.reporter.outbox)
        thresholds = ThresholdCalls(olt, self.reporter)
        self.monitoring = MonitoringCalls(olt, self.reporter.outbox, thresholds.statistics_read)
        parts = (
            DeviceCalls(olt, self.reporter, identity),
            OnuCalls(olt, self.reporter),
            self.traffic,
            self.monitoring,
            thresholds,
        )
        self.methods: dict[str, Callable[[bytes], bytes]] = {}
        for method in pb.DESCRIPTOR.services_by_name["Openolt"].methods:
            name = re.sub(r"(?<=.)([A-Z])", r"_\1", method.name).lower()
            handler = next((getattr(part, name) for part in parts if hasattr(part, name)), _unimplemented)
            if method.name != STREAM_METHOD:
                handler = under_agent_rules(olt, method.name, handler, strict)
                self.methods[method.name] = self._serving(GetMessageClass(method.input_type), handler)

    def _serving(self, request_type: Message, handler: Handler) -> Callable[[bytes], bytes]:
        parse = request_type.FromString

        def serve(request: bytes) -> bytes:
            if self.ended:
                raise RpcError(Status.UNAVAILABLE, self.ended)
            if len(request) > MAX_REQUEST_BYTES:
                raise RpcError(Status.RESOURCE_EXHAUSTED, f"a request has at most {MAX_REQUEST_BYTES} bytes")
            try:
                reply = handler(parse(request))
            except Exception as error:
                raise refusal_for(error, request_type) from None
            return b"" if reply is None else reply.SerializeToString()

        return serve

    def attach(self, stream: Stream) -> None:
        if self.ended:
            stream.end(Status.UNAVAILABLE, self.ended)
        else:
            self.reporter.attach(stream)

    def detach(self, stream: Stream) -> None:
        self.reporter.outbox.detach(stream)

    def end(self, why: str) -> None:
        self.ended = why
        self.reporter.outbox.end(Status.UNAVAILABLE, why)


def _unimplemented(_: Message) -> None:
    raise RpcError(Status.UNIMPLEMENTED, "ponemu does not offer this call")
