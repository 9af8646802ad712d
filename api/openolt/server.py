"""Serves a lab's OLT to VOLTHA, or any other OpenOLT client."""

import asyncio
import logging
import socket
from collections.abc import Callable
from importlib.util import find_spec
from ipaddress import ip_address
from time import monotonic
from typing import TYPE_CHECKING, Literal, Self

from ...olt.management import Flow, ManagedOnu, ManagedPort, OltIdentity, OltListener
from ...protocol.alarms import Alarm
from ...protocol.errors import ConfigError, LinkError
from .rpc import Listener, Service, Status

if TYPE_CHECKING:
    from ...lab.session import Session
    from .service import OpenOltService

Transport = Literal["pygrpc-native", "grpcio"]

_STATISTICS_INTERVAL_S = 15.0
_RETRY_LISTENING_S = 0.5


class OpenOltServer:
    """The OpenOLT listener of a session, which must have `decides_activation=False, manages_omci=False`.

    OpenOLT has no authentication: whoever reaches `host` controls the OLT. Statistics follow the wall clock; with an
    interval of None they come only when they are asked for.
    """

    def __init__(
        self,
        session: "Session",
        host: str = "127.0.0.1",
        port: int = 50060,
        transport: Transport | None = None,
        statistics_interval_s: float | None = _STATISTICS_INTERVAL_S,
    ) -> None:
        if session.olt.decides_activation or session.olt.manages_omci:
            raise ConfigError("an OpenOLT server needs a lab made with decides_activation=False and manages_omci=False")
        if transport not in (None, "pygrpc-native", "grpcio"):
            raise ConfigError(f"there is no transport {transport!r}; allowed: pygrpc-native, grpcio")
        if not 0 <= port <= 65535:
            raise ConfigError(f"{port} is no TCP port; allowed: 0 to 65535")
        self._session = session
        self._host = host
        self._port = port
        self.transport: Transport | None = transport
        self._statistics_interval_s = statistics_interval_s
        self._client: _Client | None = None
        self._listener: Listener | None = None
        self._reboot_task: asyncio.Task[None] | None = None

    async def start(self) -> tuple[str, int]:
        """Listen, and return the address."""
        if any(isinstance(listener, _Client) for listener in self._session.olt.listeners):
            raise ConfigError("this lab's OLT already has a management client")
        if not find_spec("voltha_protos"):
            raise ConfigError("OpenOLT needs more packages: pip install 'ponemu[openolt]'")
        client = _Client(self._session, self.identity)
        try:
            self._host = await _resolve(self._host)
            self.transport = self.transport or _best_transport(self._host)
            await self._listen(client.service)
        except OSError as error:
            raise LinkError(f"cannot listen for OpenOLT on {self._address}: {error.strerror or error}") from None
        self._client = client
        client.join()
        self._reboot_task = asyncio.create_task(self._follow_reboots(client, client.service))
        return self._host, self._port

    async def stop(self) -> None:
        client = self._client
        reboot_task = self._reboot_task
        self._client = None
        self._reboot_task = None
        if client and reboot_task:
            client.leave()
            await reboot_task

    @property
    def service(self) -> "OpenOltService":
        """That of the present boot, while the server is started."""
        assert self._client
        return self._client.service

    def stay_away(self, duration_s: float) -> None:
        """Drop all clients and close the socket for a time. Unlike a reboot, this leaves the OLT as it is."""
        assert self._client
        self._client.stay_away(duration_s)

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    @property
    def _address(self) -> str:
        return f"[{self._host}]:{self._port}" if ":" in self._host else f"{self._host}:{self._port}"

    def identity(self) -> OltIdentity:
        """Return the OLT's identity. What the network file leaves open follows from the listening address."""
        return self._session.olt.identity.completed(f"{socket.gethostname()} {self._address}")

    async def _listen(self, service: Service) -> None:
        if self.transport == "grpcio":
            from .grpcio import GrpcioListener

            listener = GrpcioListener(service)
        else:
            from .native import NativeListener

            listener = NativeListener(service)
        self._port = await listener.open(self._address)
        self._listener = listener

    async def _follow_reboots(self, client: "_Client", service: "OpenOltService") -> None:
        """Close the socket for each reboot, since a client whose calls merely fail retries without a pause."""
        while True:
            while not (service.ended or client.away_until_s):
                if not await client.changed(self._statistics_interval_s):
                    service.monitoring.collect_statistics()
            if listener := self._listener:
                self._listener = None
                await listener.close()
            await client.sit_out_absence()
            while client.service.ended:
                if client.left:
                    return
                await client.changed(None)
            service = client.service
            await self._listen_again(client, service)

    async def _listen_again(self, client: "_Client", service: "OpenOltService") -> None:
        while not service.ended:
            try:
                return await self._listen(service)
            except OSError as error:
                logging.getLogger(__name__).warning("cannot listen again on %s yet: %s", self._address, error)
                await client.changed(_RETRY_LISTENING_S)


class _Client(OltListener):
    """Listens to the OLT. It gives each boot a service of its own, so that nothing outlives a reboot."""

    def __init__(self, session: "Session", identity: Callable[[], OltIdentity]) -> None:
        self._session = session
        self._identity = identity
        self._change = asyncio.Event()
        self.left = False
        self.away_until_s: float | None = None
        """By the wall clock, while the server is told to stay away."""
        self.service = self._new_service()

    def _new_service(self) -> "OpenOltService":
        from .service import OpenOltService

        return OpenOltService(self._session.olt, self._identity, self._session.plan.strict_openolt)

    def join(self) -> None:
        self._session.olt.add_listener(self)
        if not self._session.olt.running:
            self.running_changed(False)

    def leave(self) -> None:
        self._session.olt.remove_listener(self)
        self.left = True
        self.service.end("the emulator is stopping")
        self._change.set()

    def stay_away(self, duration_s: float) -> None:
        self.away_until_s = monotonic() + duration_s
        self.service.reporter.outbox.end(Status.UNAVAILABLE, "the OpenOLT server is restarting")
        self._change.set()

    async def sit_out_absence(self) -> None:
        while self.away_until_s and self.away_until_s > monotonic() and not self.left:
            await self.changed(self.away_until_s - monotonic())
        self.away_until_s = None

    async def changed(self, within_s: float | None) -> bool:
        try:
            await asyncio.wait_for(self._change.wait(), within_s)
        except TimeoutError:
            return False
        self._change.clear()
        return True

    def running_changed(self, running: bool) -> None:
        self.service.end("the OLT is rebooting")
        if running:
            self.service = self._new_service()
        self._change.set()

    def onu_discovered(self, onu: ManagedOnu) -> None:
        self.service.reporter.discovered(onu)

    def service_changed(self, onu: ManagedOnu) -> None:
        self.service.reporter.service_changed(onu)

    def omci_received(self, onu: ManagedOnu, message: bytes) -> None:
        self.service.reporter.omci(onu, message)

    def frame_trapped(self, flow: Flow, onu: ManagedOnu | None, port_id: int | None, frame: bytes) -> None:
        self.service.traffic.trapped(flow, onu, port_id, frame)

    def port_changed(self, port: ManagedPort) -> None:
        self.service.reporter.check_port(port)

    def port_alarm_changed(self, port: ManagedPort, alarm: Alarm, raised: bool) -> None:
        if alarm is Alarm.LOS:
            self.service.reporter.check_port_los(port)

    def onu_alarm_changed(self, onu: ManagedOnu, alarm: Alarm, raised: bool) -> None:
        self.service.reporter.defect_changed(onu, alarm, raised)

    def onu_disabled(self, onu: ManagedOnu, disabled: bool) -> None:
        self.service.reporter.onu_disabled(onu, disabled)


async def _resolve(host: str) -> str:
    """Resolve a name to one address, so that both transports listen on the same."""
    try:
        return str(ip_address(host))
    except ValueError:
        found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
        return str(min(found)[4][0])


def _best_transport(address: str) -> Transport:
    """Choose pygrpc-native only for loopback, since it reads a request whole before its size can be refused."""
    return "pygrpc-native" if ip_address(address).is_loopback and find_spec("pygrpc_native") else "grpcio"
