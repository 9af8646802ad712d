"""The labs of one test, and what is told and kept of them if it fails."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TypedDict, Unpack
from zlib import crc32

from ..lab.formats import event_log
from ..lab.lab import AsyncLab, Lab
from ..lab.output_files import OutputFiles
from ..lab.scenario.expectations import ExpectationError
from ..lab.session import Network, Session
from ..lab.transport.capture import RingCapture
from ..lab.types import EventDict
from ..protocol.errors import ConfigError
from ..protocol.json_types import JsonObject
from .event_text import event_text
from .server.background import Background, BackgroundLab
from .server.control import MAX_ONUS_WITH_LINK_CAPTURE
from .server.server import Server

_HISTORY = 100_000
_SHOWN_EVENTS = 20
_SHOWN_MESSAGES = 10
_MESSAGES = ("ploam", "omci", "amcc")
_SHOWN_ONUS = 10
_ROUTINE = ("quiet_window", "amcc_window")


class _Serving(TypedDict, total=False):
    """The fixtures' arguments that make a lab a served one."""

    http: bool
    openolt: bool
    omci_udp: bool
    listen: bool
    speed: float


class Labs(ExitStack):
    """Makes the labs that one test asks its fixture for, and closes them when the test ends."""

    def __init__(self, test: str, folder: Path) -> None:
        super().__init__()
        # The test's name may hold anything, and two names may be cut to the same.
        name = re.sub("[^A-Za-z0-9_]+", "-", test.partition("::")[2])[:80].strip("-")
        self._stem = folder / f"{name}-{crc32(ascii(test).encode()):08x}"
        self._post_mortems: list[Callable[[Path], str]] = []

    def blocking(
        self, network: Network = None, *, settle: bool = True, seed: int | None = None, **serving: Unpack[_Serving]
    ) -> Lab:
        if server := _server(network, seed, **serving):
            lab = BackgroundLab(self._serve(server, settle))
        else:
            lab = self._in_memory(network, seed)
            if settle:
                lab.run()
        _check_scenario(lab.failures)
        return lab

    async def awaitable(
        self, network: Network = None, *, settle: bool = True, seed: int | None = None, **serving: Unpack[_Serving]
    ) -> AsyncLab:
        """Make a lab for an asyncio test. It is not tied to the test's event loop, so any asyncio plugin will do."""
        lab = self.blocking(network, settle=settle, seed=seed, **serving)
        return lab.awaitable() if isinstance(lab, BackgroundLab) else lab._async

    def post_mortems(self) -> list[tuple[str, str]]:
        numbers = [f"-{index + 1}" if len(self._post_mortems) > 1 else "" for index in range(len(self._post_mortems))]
        return [
            (f"PON{number}", post_mortem(self._stem.with_name(self._stem.name + number)))
            for number, post_mortem in zip(numbers, self._post_mortems, strict=True)
        ]

    def _in_memory(self, network: Network, seed: int | None) -> Lab:
        lab = Lab(network, seed=seed, history=_HISTORY)
        capture = _capture(lab._session)
        self._post_mortems.append(lambda stem: _post_mortem(lab._session, capture, stem))
        return self.enter_context(lab)

    def _serve(self, server: Server, settle: bool) -> Background:
        lab = server.session
        capture = _capture(server.session)
        background = self.enter_context(Background(server, settle and lab.olt.decides_activation))
        self._post_mortems.append(lambda stem: background.call(_post_mortem, lab, capture, stem))
        return background


def _server(
    network: Network,
    seed: int | None,
    *,
    http: bool = False,
    openolt: bool = False,
    omci_udp: bool = False,
    listen: bool = False,
    speed: float = 1.0,
) -> Server | None:
    asked = {"http": http, "openolt": openolt, "omci_udp": omci_udp, "listen": listen}
    if any(not isinstance(wanted, bool) for wanted in asked.values()):
        raise ConfigError(f"{', '.join(asked)} take True or False; a test's servers get free ports on loopback")
    listeners: JsonObject = {name: ("127.0.0.1", 0) for name, wanted in asked.items() if wanted}
    if not listeners and speed != 1:
        raise ConfigError("speed goes only with a server; without one, time runs as fast as it can")
    return Server(network, seed=seed, speed=speed, history=_HISTORY, **listeners) if listeners else None


def _check_scenario(failures: list[str]) -> None:
    if failures:
        raise ExpectationError("the network's scenario failed:\n" + "\n".join(failures))


def _capture(lab: Session) -> RingCapture:
    capture = RingCapture()
    lab.subscribe(capture.event)
    lab.on_reset.append(capture.clear)
    if len(lab.plan.onus) <= MAX_ONUS_WITH_LINK_CAPTURE:
        lab.datagram_taps.append(capture.datagram)
    return capture


def _post_mortem(lab: Session, capture: RingCapture, stem: Path) -> str:
    onus = lab.onus()
    events = lab.events()
    serving = sum(onu["in_service"] for onu in onus)
    lines = [f"At {lab.now_s:g} s, with seed {lab.plan.seed}, {serving} of {len(onus)} ONUs are in service."]
    lines += [f"{onu['serial']} in {onu['state']}: {onu['why']}" for onu in onus if onu["why"]][:_SHOWN_ONUS]
    lines += ["The last events and messages:", *map(event_text, _notable(events))]
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        files = OutputFiles()
        files.claim(stem.with_suffix(".pcapng")).write(capture.to_bytes())
        files.claim(stem.with_suffix(".jsonl")).write(event_log(events))
        lines += [f"Capture: {stem}.pcapng", f"Events:  {stem}.jsonl"]
    except (OSError, ConfigError) as error:
        lines.append(f"The capture could not be kept in {stem.parent}: {error}")
    return "\n".join(lines)


def _notable(events: list[EventDict]) -> list[EventDict]:
    """Pick the last messages and the last other events, without what an idle OLT repeats for ever."""
    messages: list[int] = []
    others: list[int] = []
    for index, event in enumerate(events):
        if event["event"] not in _MESSAGES + _ROUTINE:
            others.append(index)
        elif event["event"] in _MESSAGES and event["onu"]:
            messages.append(index)
    return [events[index] for index in sorted(messages[-_SHOWN_MESSAGES:] + others[-_SHOWN_EVENTS:])]
