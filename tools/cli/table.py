"""The ONUs of a result as a table for people."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

from ...lab.types import OnuRow
from ..columns import MAX_ROWS, cell, layout

_MAX_TROUBLED_ROWS = 40


def onu_table(onus: Sequence[OnuRow], every_row: bool = False) -> str:
    """Show a row for each ONU; in a large network, one for each port and for the first ONUs out of service."""
    if every_row or len(onus) <= MAX_ROWS:
        return _onu_rows(onus)
    troubled = [onu for onu in onus if onu["why"]]
    parts = [_port_rows(onus), _onu_rows(troubled[:_MAX_TROUBLED_ROWS])]
    left_out = len(troubled) - _MAX_TROUBLED_ROWS
    if left_out > 0:
        parts[1] += f"\n... and {left_out:,} more that are not in service"
    return "\n\n".join(filter(None, (*parts, "--all or --json shows every ONU.")))


def _onu_rows(onus: Sequence[OnuRow]) -> str:
    return layout(
        {
            ">Port": [cell(onu["port"]) for onu in onus],
            "<Serial": [cell(onu["serial"]) for onu in onus],
            ">ONU-ID": [cell(onu["onu_id"]) for onu in onus],
            ">Channel?": [cell(onu["channel"]) for onu in onus],
            "<State": [cell(onu["state"]) for onu in onus],
            ">km": [cell(onu["distance_km"], ".2f") for onu in onus],
            ">Mode?": [cell(onu["power_mode"]) for onu in onus],
            ">Tx dBm": [cell(onu["tx_dbm"], ".1f") for onu in onus],
            ">OLT rx": [cell(onu["olt_rx_dbm"], ".1f") for onu in onus],
            ">ONU rx": [cell(onu["onu_rx_dbm"], ".1f") for onu in onus],
            ">Off GHz?": [cell(onu["tx_offset_ghz"], "+z.1f") for onu in onus],
            "<MIB": [f"{onu['mib_instances']} synced" if onu["mib_synced"] else "-" for onu in onus],
            "<Alarms?": [",".join(onu["alarms"] or ()) or "-" for onu in onus],
            "<Why not in service?": [cell(onu["why"]) for onu in onus],
        }
    )


def _port_rows(onus: Sequence[OnuRow]) -> str:
    ports: dict[int, list[OnuRow]] = {}
    for onu in onus:
        ports.setdefault(onu["port"], []).append(onu)
    return layout(
        {
            ">Port": [cell(port) for port in ports],
            ">ONUs": [str(len(its)) for its in ports.values()],
            ">In service": [str(sum(not onu["why"] for onu in its)) for its in ports.values()],
            "<km": [_span(its, "distance_km") for its in ports.values()],
            "<OLT rx dBm": [_span(its, "olt_rx_dbm") for its in ports.values()],
            "<ONU rx dBm": [_span(its, "onu_rx_dbm") for its in ports.values()],
            "<States": [_states(its) for its in ports.values()],
        }
    )


def _states(onus: Sequence[OnuRow]) -> str:
    return ", ".join(f"{count} {state}" for state, count in Counter(cell(onu["state"]) for onu in onus).most_common())


def _span(onus: Sequence[OnuRow], key: Literal["distance_km", "olt_rx_dbm", "onu_rx_dbm"]) -> str:
    values = [value for value in (onu[key] for onu in onus) if value is not None]
    return " to ".join(dict.fromkeys(f"{end(values):.1f}" for end in (min, max))) if values else "-"
