"""The labs that the pytest fixtures make, and what is told and kept of them if a test fails."""

import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack
from zlib import crc32

from ..lab.arguments import as_in_a_file
from ..lab.calls import Calls
from ..lab.formats import event_log
from ..lab.lab import AsyncLab, Lab
from ..lab.output_files import OutputFiles
from ..lab.scenario.expectations import ExpectationError
from ..lab.serving import LISTENERS, Listeners, ServerSettings, addresses_of, netconf_settings_of
from ..lab.session import Network, Session
from ..lab.transport.capture import RingCapture
from ..lab.types import EventDict
from ..protocol.errors import ConfigError
from .event_text import event_text
from .server.control import MAX_ONUS_WITH_LINK_CAPTURE

_SHOWN_EVENTS = 20
_SHOWN_MESSAGES = 10
_MESSAGES = ("ploam", "omci", "amcc")
_SHOWN_ONUS = 10
_ROUTINE = ("quiet_window", "amcc_window")


class _Watched(NamedTuple):
    """A lab, and the capture that is kept in case a test fails."""

    calls: Calls
    capture: RingCapture


class Labs(ExitStack):
    """Makes the labs that one test asks its fixture for, and closes them when the test ends."""

    def __init__(self, test: str, folder: Path) -> None:
        super().__init__()
        self._test = test
        self._folder = folder
        self._watched: list[_Watched] = []

    def blocking(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        speed: float = 1.0,
        **listeners: Unpack[Listeners],
    ) -> Lab:
        if any(not isinstance(wanted, bool) for name, wanted in listeners.items() if name != "yang"):
            raise ConfigError(f"{', '.join(LISTENERS)} take True or False; a test's servers get free ports on loopback")
        settings = ServerSettings(
            seed=seed, speed=speed, addresses=addresses_of(listeners), netconf=netconf_settings_of(listeners)
        )
        calls = Calls.prepare(network, settings)
        self._watched.append(_Watched(calls, _capture(calls.session)))
        calls.start_serving(settle and calls.session.olt.decides_activation)
        lab = self.enter_context(Lab._of(calls))
        if settle and not calls.thread:
            lab.run()
        _check_scenario(lab.failures)
        return lab

    async def awaitable(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        speed: float = 1.0,
        **listeners: Unpack[Listeners],
    ) -> AsyncLab:
        """Make a lab for an asyncio test. It is not tied to the test's event loop, so any asyncio plugin will do."""
        return AsyncLab._of(self.blocking(network, settle=settle, seed=seed, speed=speed, **listeners)._calls)

    def post_mortems(self) -> list[tuple[str, str]]:
        """Return a title and a report for each lab, and keep its capture and events."""
        return self._report(self._test, "PON")

    def _report(self, test: str, title: str) -> list[tuple[str, str]]:
        # The test's name may hold anything, and two names may be cut to the same.
        name = re.sub("[^A-Za-z0-9_]+", "-", test.partition("::")[2])[:80].strip("-")
        sections = []
        for number, (calls, capture) in enumerate(self._watched, 1):
            suffix = f"-{number}" if len(self._watched) > 1 else ""
            stem = self._folder / f"{name}-{crc32(ascii(test).encode()):08x}{suffix}"
            sections.append((title + suffix, calls.look(partial(_post_mortem, calls.session, capture, stem))))
        return sections


class SharedLabs(Labs):
    """The labs that outlive a test. The same arguments give the same lab for as long as it is open."""

    def __init__(self, folder: Path) -> None:
        super().__init__("", folder)
        self._by_arguments: list[tuple[object, Lab]] = []

    def shared(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        speed: float = 1.0,
        **listeners: Unpack[Listeners],
    ) -> Lab:
        arguments = (as_in_a_file(network), settle, seed, speed, listeners)
        for earlier, lab in self._by_arguments:
            if earlier == arguments and not lab._calls.session.is_closed:
                return lab
        lab = self.blocking(network, settle=settle, seed=seed, speed=speed, **listeners)
        self._by_arguments.append((arguments, lab))
        return lab

    def post_mortems_of(self, test: str) -> list[tuple[str, str]]:
        """Report on the labs that are open when a test fails."""
        self._watched = [watched for watched in self._watched if not watched.calls.session.is_closed]
        return self._report(f"{test}-shared", "shared PON")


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
