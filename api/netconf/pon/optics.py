"""Optical levels, as the state of the components that terminations and ANIs name."""

import asyncio
from collections.abc import Collection, Iterator
from contextlib import suppress
from time import monotonic

from ....protocol.errors import ActionError
from ....protocol.omci.codes import Me
from ..store import namespaces as ns
from ..store.model import COMPONENTS
from ..store.tree import Builder, Node
from .channels import Termination
from .driver import Driver
from .reports import serial_text

_HARDWARE = Builder(ns.HARDWARE)
_TRANSCEIVERS = Builder(ns.TRANSCEIVERS)
_XPON = Builder(ns.TRANSCEIVERS_XPON)
_LEVELS = ("transmit_optical_level", "optical_signal_level")
_DB_PER_COUNT = 0.002
_NOT_MEASURED = -0x8000
_ONU_PATIENCE_S = 1.0
_POLL_S = 0.005

Levels = tuple[float | None, float | None]
"""The power that is sent and the power that is received, in dBm."""


async def read_onu_levels(driver: Driver, components: Collection[str] | None) -> dict[str, Levels]:
    """Ask the ONUs in combined mode over OMCI. Return the levels of those that answer in time, by ANI component."""
    jobs = {}
    for name, installation in driver.installer.installations.items():
        component = driver.plans.onus[name].ani_component
        omci = installation.onu.omci
        if component and (not components or component in components) and omci and omci.synced:
            for instance in omci.mib.instances(Me.ANI_G)[:1]:
                with suppress(ActionError):  # too many requests wait for this ONU
                    jobs[component] = omci.read(Me.ANI_G, instance, _LEVELS)
    until_s = monotonic() + _ONU_PATIENCE_S
    while not all(job.done for job in jobs.values()) and monotonic() < until_s:
        await asyncio.sleep(_POLL_S)
    answers = {component: job.result[1] for component, job in jobs.items() if job.result}
    return {name: (_dbm(values.get(_LEVELS[0])), _dbm(values.get(_LEVELS[1]))) for name, values in answers.items()}


def _dbm(level: object) -> float | None:
    if not isinstance(level, int):
        return None
    signed = level - 0x10000 if level >= 0x8000 else level
    return None if signed == _NOT_MEASURED else signed * _DB_PER_COUNT


def hardware_state(driver: Driver, root: Node, onu_levels: dict[str, Levels], is_older_generation: bool) -> Node:
    diagnostics = {name: _diagnostics(levels, is_older_generation) for name, levels in onu_levels.items()}
    for (index, _), termination in driver.plans.channels.placed.items():
        port = driver.session.olt.ports[index]
        if termination.component and port.enabled and termination.is_enabled:
            levels = (port.settings.launch_dbm, None)
            diagnostics[termination.component] = _diagnostics(levels, is_older_generation, *_rssi(driver, termination))
    links = (node for node in COMPONENTS.entries(root) if node.text("class") == "transceiver-link")
    return _HARDWARE.container(
        "hardware",
        *(
            _HARDWARE.entry("component", ("name", link.key), _TRANSCEIVERS.container("transceiver-link", found))
            for link in links
            if (found := diagnostics.get(link.key))
        ),
    )


def _diagnostics(levels: Levels, is_older_generation: bool, *rssi: Node) -> Node:
    """The model insists on a bias current, which the emulation does not have."""
    sent_dbm, received_dbm = levels
    if is_older_generation:
        return _TRANSCEIVERS.container(
            "diagnostics", *rssi, tx_bias=0, tx_power=_tenths_of_mw(sent_dbm), rx_power=_tenths_of_mw(received_dbm)
        )
    power = _TRANSCEIVERS.container("power-dbm", transmit=_decimal(sent_dbm), receive=_decimal(received_dbm))
    return _TRANSCEIVERS.container("diagnostics", power, *rssi, tx_bias=0)


def _tenths_of_mw(dbm: float | None) -> int:
    return 0 if dbm is None else min(round(10 ** (dbm / 10 + 1)), 0xFFFF)


def _decimal(dbm: float | None) -> str | None:
    return None if dbm is None else f"{dbm:.2f}"


def _rssi(driver: Driver, termination: Termination) -> Iterator[Node]:
    for key in driver.presence.heard_by(termination):
        onu = driver.session.olt.ports[key[0]].find_onu(key[1])
        yield _XPON.entry(
            "rssi-onu",
            ("detected-serial-number", serial_text(key[1])),
            rssi="unknown" if onu is None or onu.rx_dbm is None else round(onu.rx_dbm * 10),
            v_ani_ref=driver.presence.v_ani_of(key),
        )
